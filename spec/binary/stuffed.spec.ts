import { expectTypeOf } from "expect-type";
import { type Bytes, type Codec, encodeFrame, FrameReader, MORE, struct } from "framehandle";
import { cobs, slip } from "framehandle/binary";
import { hex } from "../support/bytes.js";
import { CUT, DROPPED, expectBothWays, expectRefused, inPieces, join, read, readAll, SKIPPED } from "./reading.js";

describe("slip", () => {
  test("escapes END and ESC, and writes END on both sides", () => {
    expectBothWays(slip(), hex("01 c0 db dc dd"), "c0 01 dbdc dbdd dc dd c0");
    expectRefused(slip(), hex(""), "empty");
    expectRefused(slip(), "", "empty");
  });

  test("needs no END before a frame, and skips empty ones", () => {
    expect(read(slip(), "01 c0 02 c0 c0 c0 dbdc c0 c0 c0")).toEqual([hex("01"), hex("02"), hex("c0")]);
  });

  test("a bad escape costs only its frame", () => {
    expect(read(slip(), "01 db00 c0  db c0  dbdb dc c0  02 c0")).toEqual([SKIPPED, SKIPPED, SKIPPED, hex("02")]);
  });

  test("a frame without its END is truncated", () => {
    for (const wire of ["c0 01", "db", "dbdc"]) expect(read(slip(), wire)).toEqual([CUT]);
  });

  test("a run of ESC meets the limit", () => {
    expect(read(slip({ maxFrameSize: 2 }), "dbdbdbdbdb", { open: true })).toEqual([DROPPED]);
  });
});

describe("cobs", () => {
  const run = (count: number) => "07".repeat(count);

  test.each([
    ["", "01 00"],
    ["00", "01 01 00"],
    ["11 22 00 33", "03 1122 02 33 00"],
    ["11 00 00", "02 11 01 01 00"],
    [run(254), `ff ${run(254)} 00`],
    [run(255), `ff ${run(254)} 02 07 00`],
    [`${run(254)} 00`, `ff ${run(254)} 01 01 00`],
    [`00 ${run(254)}`, `01 ff ${run(254)} 00`],
  ])("stuffs payload %#", (payload, wire) => expectBothWays(cobs(), hex(payload), wire));

  test("skips further zeros, and takes an empty block after a full one", () => {
    expect(read(cobs(), `00 00 ff ${run(254)} 01 00 00`)).toEqual([hex(run(254))]);
  });

  test("a block that runs past its frame costs only that frame", () => {
    expect(read(cobs(), "05 11 00  ff 00  02 11 00")).toEqual([SKIPPED, SKIPPED, hex("11")]);
  });

  test("a frame without its zero is truncated", () => {
    for (const wire of ["01", "00 02 11", "ff"]) expect(read(cobs(), wire)).toEqual([CUT]);
  });
});

describe.each([
  ["slip", slip, 0xc0],
  ["cobs", cobs, 0],
])("%s", (_, format, terminator) => {
  test.each([terminator, 7])("the limit counts decoded bytes of %d", (byte) => {
    for (const limit of [3, 254, 300_000]) {
      const [fits, over] = [limit, limit + 1].map((size) => new Uint8Array(size).fill(byte));
      const wire = join(...[over, fits].map((payload) => encodeFrame(format(), payload)));
      for (const chunks of [[wire], inPieces(wire, Math.ceil(limit / 200))]) {
        const [first, second, ...others] = readAll(format({ maxFrameSize: limit }), chunks);
        expect([first, Buffer.compare(second as Bytes, fits), others]).toEqual([DROPPED, 0, []]);
      }
    }
  });

  test("an oversize frame is reported at once, and an end inside it is truncated", () => {
    expect(read(format({ maxFrameSize: 2 }), "09 01 02 03", { open: true })).toEqual([DROPPED]);
    expect(read(format({ maxFrameSize: 2 }), "09 01 02 03")).toEqual([DROPPED, CUT]);
  });

  test("filler does not pile up", () => {
    const reader = new FrameReader();
    for (let count = 0; count < 50; count++) {
      reader.push(new Uint8Array(10_000).fill(terminator));
      expect(reader.read(format())).toBe(MORE);
    }
    expect(reader.buffered).toBeLessThan(40_000);
  });

  test("gives text with `encoding`", () => {
    const codec = format({ encoding: "latin1" });
    expect(encodeFrame(codec, "é")).toEqual(encodeFrame(format(), hex("e9")));
    expect(read(codec, encodeFrame(codec, "é"))).toEqual(["é"]);
    expect(read(format({ encoding: "utf-8" }), encodeFrame(codec, "é"))).toEqual([SKIPPED]);
  });

  test("can be a field", () => {
    const codec = struct({ a: format(), b: format(), c: "u8" });
    const value = { a: hex("00c0"), b: hex("db"), c: terminator };
    expect(read(codec, encodeFrame(codec, value))).toEqual([value]);
  });

  test("refuses misuse", () => {
    expectRefused(format(), 5, "a string or a Uint8Array");
    expect(() => format({ maxFrameSize: -1 })).toThrow(RangeError);
    expect(() => format(null as never)).toThrow(TypeError);
  });
});

test("types follow `encoding`", () => {
  expectTypeOf(slip()).toEqualTypeOf<Codec<Bytes, Uint8Array | string>>();
  expectTypeOf(cobs({ maxFrameSize: 9 })).toEqualTypeOf<Codec<Bytes, Uint8Array | string>>();
  expectTypeOf(slip({ encoding: "utf-8" })).toEqualTypeOf<Codec<string, Uint8Array | string>>();
  // @ts-expect-error: no such option
  cobs({ maxFrameSize: 9, maxFramSize: 9 });
});
