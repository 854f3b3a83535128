// The kinds of parser that serial port libraries have, each as one declaration.
import { chunk, delimited, lengthPrefixed, open, pair, struct, within } from "framehandle";
import { bits, checksummed, synced } from "framehandle/binary";
import { packet } from "framehandle/protocols";
import { bytes, hex } from "../support/bytes.js";
import { DROPPED, expectBothWays, read, SKIPPED, sum } from "./reading.js";

test("a delimiter of several bytes", () => {
  expectBothWays(delimited({ delimiter: hex("000d") }), hex("0001"), "0001 000d");
});

test("a start byte, a length at an offset and a trailer that it leaves out", () => {
  const payload = checksummed({ type: "u8", compute: sum });
  const codec = synced(
    hex("bc"),
    packet({ header: { id: "u8" }, prefix: "u16le", adjust: 1, payload, maxFrameSize: 9 }),
  );
  const value = { id: 5, payload: hex("0102") };
  expectBothWays(codec, value, "bc 05 0200 0102 03");
  expect(read(codec, "00 bc  bc 05 0200 0102 03")).toEqual([SKIPPED, value]);
});

test("ccTalk", () => {
  const codec = checksummed({
    type: "u8",
    compute: (data) => -sum(data) & 0xff,
    format: packet({ header: { to: "u8" }, prefix: "u8", adjust: 2, fields: { from: "u8", command: "u8" } }),
  });
  expectBothWays(codec, { to: 2, from: 1, command: 254, payload: hex("") }, "02 00 01 fe ff");
  expectBothWays(codec, { to: 1, from: 2, command: 0, payload: hex("0a0b") }, "01 02 02 00 0a0b e6");
});

test("a CCSDS space packet", () => {
  const id = bits({ version: 3, type: 1, secondary: 1, apid: 11, flags: 2, count: 14 });
  const codec = packet({ header: { id }, prefix: "u16be", adjust: 1, fields: { time: chunk(2) }, maxFrameSize: 3 });
  const value = {
    id: { version: 0, type: 1, secondary: 1, apid: 291, flags: 3, count: 5 },
    time: hex("0102"),
    payload: hex("07"),
  };
  expectBothWays(codec, value, "1923 c005 0002 0102 07");
  expect(read(codec, "1923 c004 0003 0102 0708  1923 c005 0002 0102 07")).toEqual([DROPPED, value]);
});

test("noise until the device is ready", async () => {
  const port = open(["\xff booting REA", "DY", "data"]);
  await port.read(synced("READY", chunk(0)));
  expect(await port.read("rest")).toEqual(bytes("data"));
});

test("frames that end at a silence", async () => {
  jest.useFakeTimers();
  try {
    const [near, far] = pair({ messageGap: 20 });
    const reading = near.read(within("message", struct({ id: "u8", data: lengthPrefixed({ prefix: "u8" }) })));
    for (const piece of ["0501", "07"]) {
      await far.write(hex(piece));
      await jest.advanceTimersByTimeAsync(15);
    }
    await jest.advanceTimersByTimeAsync(10);
    expect(await reading).toEqual({ id: 5, data: hex("07") });
  } finally {
    jest.useRealTimers();
  }
});
