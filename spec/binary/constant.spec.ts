import { expectTypeOf } from "expect-type";
import { type Bytes, type Codec, decodeFrame, encodeFrame, map, struct } from "framehandle";
import { constant } from "framehandle/binary";
import { packet } from "framehandle/protocols";
import { hex } from "../support/bytes.js";
import { CUT, expectBothWays, read, STUCK } from "./reading.js";

test("is checked in reading and supplied in writing", () => {
  expectBothWays(constant("é"), undefined, "c3a9");
  expect(read(constant(hex("010203")), "0109", { open: true })).toEqual([STUCK]);
  expect(read(constant(hex("010203")), "0102")).toEqual([CUT]);
  expect(() => decodeFrame(constant("RIFF"), "RIFX")).toThrow('expected "RIFF", but the byte at offset 3 differs');
});

test("keeps its own copy of the bytes", () => {
  const magic = hex("01");
  const codec = constant(magic);
  magic[0] = 2;
  (codec.encode?.() as Uint8Array)[0] = 3;
  expect(encodeFrame(codec, undefined)).toEqual(hex("01"));
});

test("is left out of a struct's value and type, even when it is renamed", () => {
  const codec = struct({ magic: constant("R"), id: "u8", end: { ...constant("\n"), name: "end" } });
  expectBothWays(codec, { id: 7 }, "52 07 0a");
  expect(Object.keys(decodeFrame(codec, hex("52070a")))).toEqual(["id"]);
  expectTypeOf(codec).toEqualTypeOf<Codec<{ id: number }, { readonly id: number | bigint }>>();
});

test("is left out of a packet's value and type", () => {
  const codec = packet({ header: { magic: constant("R") }, prefix: "u8", fields: { version: constant("1") } });
  expectBothWays(codec, { payload: hex("07") }, "52 02 31 07");
  const value = decodeFrame(codec, hex("52023107"));
  expect(Object.keys(value)).toEqual(["payload"]);
  expectTypeOf(value).toEqualTypeOf<{ payload: Bytes }>();
});

test("is a field again once it is mapped to a value", () => {
  expect(decodeFrame(struct({ kind: map(constant("R"), { decode: () => "reading" }) }), "R").kind).toBe("reading");
});

test("takes only bytes or text", () => {
  expect(() => constant(5 as never)).toThrow(TypeError);
  expect(() => constant("\ud83d")).toThrow(RangeError);
});
