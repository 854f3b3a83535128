import { createRequire } from "node:module";
import crc16modbus from "crc/calculators/crc16modbus";
import crc16xmodem from "crc/calculators/crc16xmodem";
import { crc32 } from "crc";
import fc from "fast-check";
import "../support/seeded.js";
import { chunk, decodeFrame, encodeFrame, lengthPrefixed, struct, within } from "framehandle";
import { array, bits, checksummed, cobs, constant, slip, variant } from "framehandle/binary";
import mqtt from "mqtt-packet";
import { bytes, hex } from "../support/bytes.js";
import { inPieces, join, read, readAll, SKIPPED } from "./reading.js";

const load = createRequire(__filename);
const slipPeer = load("slip") as {
  encode(data: Uint8Array): Uint8Array;
  Decoder: new (onMessage: (data: Uint8Array) => void) => { decode(data: Uint8Array): void };
};
const cobsPeer = load("cobs") as { encode(data: Uint8Array, zeros: boolean): Buffer; decode(data: Uint8Array): Buffer };

/** Runs of the bytes that are stuffed and of others, around the 254 bytes of a block. */
const payloads = fc.array(
  fc
    .array(fc.tuple(fc.constantFrom(0, 1, 0xc0, 0xdb, 0xdc, 0xff), fc.constantFrom(1, 2, 253, 254)), {
      minLength: 1,
      maxLength: 4,
    })
    .map((runs) => join(...runs.map(([byte, count]) => new Uint8Array(count).fill(byte)))),
  { maxLength: 3 },
);
const asHex = (frames: unknown[]) => frames.map((frame) => Buffer.from(frame as Uint8Array).toString("hex"));

test("slip agrees with the slip package", () => {
  fc.assert(
    fc.property(payloads, fc.integer({ min: 1, max: 600 }), (sent, size) => {
      const theirs = join(...sent.map((payload) => slipPeer.encode(payload)));
      expect(asHex(readAll(slip(), inPieces(theirs, size)))).toEqual(asHex(sent));
      const heard: Uint8Array[] = [];
      new slipPeer.Decoder((data) => heard.push(data)).decode(join(...sent.map((data) => encodeFrame(slip(), data))));
      expect(asHex(heard)).toEqual(asHex(sent));
    }),
  );
});

test("cobs agrees with the cobs package", () => {
  fc.assert(
    fc.property(payloads, fc.integer({ min: 1, max: 600 }), (sent, size) => {
      const theirs = join(...sent.map((payload) => cobsPeer.encode(payload, true)));
      expect(asHex(readAll(cobs(), inPieces(theirs, size)))).toEqual(asHex(sent));
      expect(asHex(sent.map((data) => cobsPeer.decode(encodeFrame(cobs(), data).subarray(0, -1))))).toEqual(
        asHex(sent),
      );
    }),
  );
});

describe("checksums from the crc package", () => {
  test.each([
    ["u16le", crc16modbus, "374b"],
    ["u16be", crc16xmodem, "31c3"],
    ["u32be", (data: Uint8Array) => crc32(Buffer.from(data)), "cbf43926"],
  ] as const)("CRC %# gives the standard check value", (type, compute, check) => {
    const wire = join(bytes("123456789"), hex(check));
    for (const codec of [checksummed({ type, compute }), checksummed({ type, compute, format: chunk(9) })]) {
      expect(encodeFrame(codec, "123456789")).toEqual(wire);
      expect(decodeFrame(codec, wire)).toEqual(bytes("123456789"));
    }
  });

  test("a Modbus request", () => {
    const payload = struct({ unit: "u8", code: constant(hex("03")), address: "u16be", count: "u16be" });
    const codec = within(chunk(8), checksummed({ type: "u16le", compute: crc16modbus, payload }));
    expect(read(codec, "01030000000ac5cc 01030000000ac5cd")).toEqual([SKIPPED, { unit: 1, address: 0, count: 10 }]);
  });
});

describe("MQTT, against mqtt-packet", () => {
  const text = lengthPrefixed({ prefix: "u16be", encoding: "utf-8" });
  const codec = variant({
    tag: bits({ kind: 4, dup: 1, qos: 2, retain: 1 }),
    by: (tag) => tag.kind,
    body: lengthPrefixed({ prefix: "varint" }),
    cases: {
      publish: [3, ({ qos }) => struct({ topic: text, id: qos ? "u16be" : constant(""), payload: "rest" })],
      subscribe: [8, struct({ id: "u16be", filters: array(struct({ topic: text, qos: "u8" }), "rest") })],
      pingreq: [12, constant("")],
    },
    fallback: "rest",
  });
  const tag = (kind: number, qos = 0, retain = 0) => ({ kind, dup: 0, qos, retain });
  const large = new Uint8Array(200).fill(7);
  const filters = [{ topic: "a/#", qos: 1 } as const, { topic: "é", qos: 0 } as const];
  const publish = { cmd: "publish", topic: "a/b", dup: false } as const;
  const pairs: [theirs: mqtt.Packet, ours: Parameters<NonNullable<typeof codec.encode>>[0]][] = [
    [
      { ...publish, qos: 0, retain: true, payload: Buffer.alloc(0) },
      { type: "publish", tag: tag(3, 0, 1), value: { topic: "a/b", id: undefined, payload: hex("") } },
    ],
    [
      { ...publish, qos: 1, retain: false, messageId: 9, payload: Buffer.from(large) },
      { type: "publish", tag: tag(3, 1), value: { topic: "a/b", id: 9, payload: large } },
    ],
    [
      { cmd: "subscribe", messageId: 2, subscriptions: filters },
      { type: "subscribe", tag: tag(8, 1), value: { id: 2, filters } },
    ],
    [{ cmd: "pingreq" }, { type: "pingreq", tag: tag(12) }],
    [
      { cmd: "puback", messageId: 9 },
      { type: "unknown", tag: tag(4), value: hex("0009") },
    ],
  ];

  test("reads what it writes", () => {
    expect(read(codec, join(...pairs.map(([theirs]) => mqtt.generate(theirs))))).toEqual(pairs.map(([, ours]) => ours));
  });

  test("writes what it reads", () => {
    const heard: mqtt.Packet[] = [];
    const parser = mqtt.parser().on("packet", (packet) => heard.push(packet));
    for (const [, ours] of pairs) parser.parse(Buffer.from(encodeFrame(codec, ours)));
    expect(heard).toMatchObject(pairs.map(([theirs]) => theirs));
  });
});
