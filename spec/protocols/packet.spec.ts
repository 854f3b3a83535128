import { expectTypeOf } from "expect-type";
import { type Bytes, json, lengthPrefixed, open } from "framehandle";
import { packet } from "framehandle/protocols";
import { checkCodec } from "framehandle/testing";
import { bytes, hex } from "../support/bytes.js";
import { failure, underEveryCut, written } from "../support/protocol-wire.js";

test("a packet is a u32be length, a u16be type and a payload", async () => {
  const wire = hex("00000004 0102 6869");
  expect(await written(packet(), { type: 258, payload: "hi" })).toEqual(wire);
  const value = await open(wire).read(packet());
  expect(value).toEqual({ type: 258, payload: bytes("hi") });
  expectTypeOf(value).toEqualTypeOf<{ type: number; payload: Bytes }>();
});

test("any number of packets may have an empty payload", async () => {
  expect(await underEveryCut(packet(), hex("00000003 0001 61 00000002 0002 00000002 0003"))).toEqual([
    { type: 1, payload: bytes("a") },
    { type: 2, payload: bytes("") },
    { type: 3, payload: bytes("") },
  ]);
});

test("the type may be left out", async () => {
  const codec = packet({ prefix: "u8", fields: {} });
  expect(await written(codec, { payload: "hi" })).toEqual(hex("02 6869"));
  const value = await open(hex("02 6869")).read(codec);
  expect(value).toEqual({ payload: bytes("hi") });
  expectTypeOf(value).toEqualTypeOf<{ payload: Bytes }>();
});

test("the prefix, the fields and the payload's format can be chosen", async () => {
  const codec = packet({
    prefix: "u16le",
    adjust: -2,
    fields: { kind: "u8", id: "u64be", user: lengthPrefixed({ prefix: "u8", encoding: "utf-8" }) },
    payload: json(),
  });
  const value = { kind: 1, id: 2n ** 63n, user: "é", payload: [1] };
  const wire = hex("1100 01 8000000000000000 02c3a9 5b315d");
  expect(await written(codec, value)).toEqual(wire);
  const read = await open(wire).read(codec);
  expect(read).toEqual(value);
  expectTypeOf(read).toEqualTypeOf<{ kind: number; id: bigint; user: string; payload: unknown }>();
});

test("a packet that is too short or too large costs only itself", async () => {
  const wire = hex("00000000 00000001 00 00000004 0001 6162 00000003 0007 61");
  expect(await underEveryCut(packet({ maxFrameSize: 3 }), wire)).toEqual([
    failure("BAD_FRAME", true, "packet"),
    failure("BAD_FRAME", true, "packet"),
    failure("FRAME_TOO_LARGE", true),
    { type: 7, payload: bytes("a") },
  ]);
});

test.each<unknown>([
  { type: 65_536, payload: "" },
  { type: -1, payload: "" },
  { type: 1, payload: "x".repeat(254) },
  { type: 1 },
  { payload: "" },
  null,
])("%j is refused", async (value) => {
  await expect(written(packet({ prefix: "u8" }), value as never)).rejects.toMatchObject({ code: "ENCODE" });
});

test("passes the codec checks", async () => {
  const values = [
    { type: 0, payload: hex("") },
    { type: 65_535, payload: hex("00ff") },
  ];
  await checkCodec(packet(), { values });
  await checkCodec(packet({ prefix: "varint" }), { values });
});

test("bad options are refused", () => {
  expect(() => packet({ fields: { type: "u7" as never } })).toThrow(RangeError);
  expect(() => packet({ fields: { payload: "u8" } })).toThrow("option of its own");
  expect(() => packet({ fields: { b: "u8", 1: "u8" } })).toThrow("to be a name");
  expect(() => packet({ fields: null as never })).toThrow(TypeError);
  expect(() => packet({ type: "u8" } as never)).toThrow("in `fields`");
});
