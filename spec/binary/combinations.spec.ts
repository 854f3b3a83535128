import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import "../support/seeded.js";
import { chunk, type Codec, compose, encodeFrame, lengthPrefixed, map, struct, within } from "framehandle";
import { array, bits, checksummed, cobs, constant, slip, synced, variant } from "framehandle/binary";
import { packet } from "framehandle/protocols";
import { checkCodec } from "framehandle/testing";
import { hex } from "../support/bytes.js";
import { inPieces, join, readAll, sum } from "./reading.js";

const SUM = { type: "u8", compute: sum } as const;
const short = lengthPrefixed({ prefix: "u8" });
const PAYLOADS = [hex("07"), hex("00 c0 db aa55")];
const cases = { ping: [1, "u16be"], name: [2, "line"] } as const;
const MESSAGES = [
  { type: "ping", value: 7 },
  { type: "name", value: "é" },
];

test.each<[string, Codec<unknown, never>, unknown[]]>([
  ["array", array("netstring", "u8"), [[], PAYLOADS]],
  ["array of numbers", array("i16le", "varint"), [[], [-1, 2]]],
  ["array to the end", array("u16be", "rest"), [[], [1, 2]]],
  ["bits", bits({ a: 3, b: 13 }), [{ a: 5, b: 257 }]],
  ["constant", struct({ magic: constant("FH"), id: "u8" }), [{ id: 1 }]],
  ["constant alone", constant("FH"), [undefined]],
  ["variant", variant({ tag: "u8", cases }), MESSAGES],
  ["variant with a body", variant({ tag: "u8", body: short, cases }), MESSAGES],
  ["slip", slip(), PAYLOADS],
  ["cobs", cobs(), [hex(""), ...PAYLOADS]],
  ["checksummed", checksummed({ ...SUM, format: short }), PAYLOADS],
  ["checksummed to the end", checksummed(SUM), PAYLOADS],
  ["synced", synced(hex("aa55"), checksummed({ ...SUM, format: short })), PAYLOADS],
  ["packet with a header", packet({ header: { id: "u8" } }), [{ id: 1, payload: hex("07") }]],
])("%s passes the codec checks", async (_, codec, values) => {
  await checkCodec(codec as Codec<unknown>, { values });
});

/** A format that ends by itself, with a value that it carries. */
interface Layout {
  shape: string;
  codec: Codec<unknown, unknown>;
  value: unknown;
}
type Wrap = (codec: Codec<unknown, unknown>, value: unknown) => [Codec<unknown, never>, unknown];

const LEAVES: Record<string, [Codec<unknown, never>, unknown]> = {
  u16: [map("u16be", {}), 0xaa55],
  varint: [map("varint", {}), 300],
  bits: [bits({ a: 3, b: 5 }), { a: 6, b: 0 }],
  fixed: [struct({ x: "u8", y: "u16be" }), { x: 1, y: 2 }],
  line: [map("line", {}), "é"],
  json: [map("json", {}), 12],
  chunk: [chunk(2), hex("00db")],
  empty: [short, hex("")],
  slip: [slip(), hex("c0")],
  cobs: [cobs(), hex("00")],
};

const WRAPS: Record<string, Wrap> = {
  struct: (codec, value) => [struct({ a: codec, k: constant("k"), b: codec }), { a: value, b: value }],
  single: (codec, value) => [struct({ a: codec }), { a: value }],
  array: (codec, value) => [array(codec, "u8"), [value, value]],
  filled: (codec, value) => [within(lengthPrefixed({ prefix: "varint" }), array(codec, "rest")), [value, value]],
  variant: (codec, value) => [variant({ tag: "u8", cases: { a: [0, codec] } }), { type: "a", value }],
  body: (codec, value) => [variant({ tag: "u8", body: cobs(), cases: { a: [1, codec] } }), { type: "a", value }],
  packet: (codec, value) => [packet({ header: { a: codec }, prefix: "varint" }), { a: value, payload: hex("") }],
  slip: (codec, value) => [within(slip(), codec), value],
  trailer: (codec, value) => [within(cobs(), checksummed({ ...SUM, payload: codec })), value],
  checksummed: (codec, value) => [checksummed({ ...SUM, format: codec }), value],
  synced: (codec, value) => [synced(hex("aa55"), codec), value],
  compose: (codec, value) => [
    compose(
      function* (take) {
        return yield* take(codec);
      },
      (written, put) => put(codec, written),
    ),
    value,
  ],
};

const layouts = fc
  .tuple(
    fc.constantFrom(...Object.keys(LEAVES)),
    fc.array(fc.constantFrom(...Object.keys(WRAPS)), { minLength: 1, maxLength: 4 }),
  )
  .map(([leaf, wraps]): Layout => {
    const [codec, value] = wraps.reduce(([inner, held], name) => WRAPS[name](inner, held), LEAVES[leaf]);
    return { shape: [leaf, ...wraps].join(" in "), codec, value };
  });

test("formats inside each other read back what they write, however it is cut", () => {
  fc.assert(
    fc.property(layouts, fc.integer({ min: 1, max: 40 }), fc.boolean(), ({ codec, value }, size, peek) => {
      const frame = encodeFrame(codec, value);
      deepStrictEqual(readAll(codec, inPieces(join(frame, frame, frame), size), { peek }), [value, value, value]);
    }),
    { numRuns: 600 },
  );
});

test("damage and limits give the same outcomes, however the input is cut", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 0x20, 0xaa, 0xc0, 0xdb, 0xff)), { maxLength: 3 });
  const limits = fc.option(fc.nat(24), { nil: undefined });
  fc.assert(
    fc.property(
      layouts,
      damage,
      limits,
      fc.integer({ min: 1, max: 9 }),
      ({ codec, value }, changes, maxFrameSize, size) => {
        const frame = encodeFrame(codec, value);
        const wire = join(frame, frame, frame);
        for (const [at, byte] of changes) wire[at % wire.length] = byte;
        const cut = readAll(codec, inPieces(wire, size), { maxFrameSize, peek: size > 6 });
        deepStrictEqual(cut, readAll(codec, [wire], { maxFrameSize }));
      },
    ),
    { numRuns: 1000 },
  );
});
