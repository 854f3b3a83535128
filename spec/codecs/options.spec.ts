import { expectTypeOf } from "expect-type";
import * as library from "framehandle";
import { type Bytes, chunk, type Codec, delimited, int, json, lengthPrefixed, line, ndjson } from "framehandle";
import { type IntOptions, type NetstringOptions, netstring, raw, regex, rest } from "framehandle";
import { z } from "zod";

const NEEDED = {
  line: {},
  delimited: { delimiter: ";" },
  chunk: {},
  netstring: {},
  lengthPrefixed: {},
  int: { type: "u8" },
  json: {},
  ndjson: {},
  regex: { accept: /;/ },
  raw: {},
  rest: {},
  message: {},
};
type Name = keyof typeof NEEDED;

const make = (name: Name, options: unknown) => (library[name] as (options: unknown) => Codec<unknown>)(options);

describe.each(Object.keys(NEEDED) as Name[])("%s", (name) => {
  test("has its format's name, takes a limit and ignores a call's other options", () => {
    expect(make(name, { ...NEEDED[name], maxFrameSize: 7, timeout: 1 })).toMatchObject({
      name: name.replace("P", "-p"),
      maxFrameSize: 7,
    });
  });

  test("refuses a bad limit, and options that are no object", () => {
    expect(() => make(name, { ...NEEDED[name], maxFrameSize: -1 })).toThrow(RangeError);
    for (const options of [null, "utf-8"]) expect(() => make(name, options)).toThrow(/`options`/);
  });
});

test.each<[Name, string, unknown, ErrorConstructor, object?]>([
  ["line", "eol", "", RangeError],
  ["line", "eol", [], RangeError],
  ["line", "eol", ["\n", ""], RangeError],
  ["line", "eol", 10, TypeError],
  ["line", "eol", /\n*/, RangeError],
  ["line", "eol", "¶", RangeError, { encoding: "koi8-r" }],
  ["line", "eol", "\ud800", RangeError],
  ["line", "keepEol", "yes", RangeError],
  ["line", "encoding", "utf-9", RangeError],
  ["line", "encoding", null, TypeError],
  ["line", "invalid", "ignore", RangeError],
  ["line", "unterminated", true, TypeError],
  ["delimited", "delimiter", undefined, TypeError],
  ["delimited", "delimiter", new Uint8Array(0), RangeError],
  ["delimited", "delimiter", "€", RangeError, { encoding: "latin1" }],
  ["chunk", "size", -1, RangeError],
  ["chunk", "size", 1.5, RangeError],
  ["chunk", "size", "4", TypeError],
  ["lengthPrefixed", "prefix", "u32", RangeError],
  ["lengthPrefixed", "prefix", "u8", TypeError, { pack: "C" }],
  ["lengthPrefixed", "prefix", "u8", TypeError, { separator: ":" }],
  ["lengthPrefixed", "separator", "", RangeError, { prefix: "decimal" }],
  ["lengthPrefixed", "separator", "0", RangeError, { prefix: "decimal" }],
  ["lengthPrefixed", "adjust", 0.5, RangeError],
  ...["", "a", "NN", "N>", "C!", "q!", "s<>", "w<"].map((pack): [Name, string, string, ErrorConstructor] => [
    "lengthPrefixed",
    "pack",
    pack,
    RangeError,
  ]),
  ["int", "type", undefined, TypeError],
  ["int", "type", "u8be", RangeError],
  ["int", "type", "decimal", RangeError],
  ["int", "bigint", 1, TypeError],
  ["json", "maxDepth", -1, RangeError],
  ["json", "parse", "JSON", TypeError],
  ["json", "schema", {}, TypeError],
  ["ndjson", "schema", null, TypeError],
  ["ndjson", "stringify", 1, TypeError],
  ["regex", "accept", ";", TypeError],
  ["regex", "reject", ";", TypeError],
  ["regex", "skip", null, TypeError],
])("%s refuses %s: %p", (name, option, value, kind, others = {}) => {
  const attempt = () => make(name, { ...NEEDED[name], ...others, [option]: value });
  expect(attempt).toThrow(kind);
  expect(attempt).toThrow(`\`${option}\``);
});

type Read<C> = C extends Codec<infer Value, never> ? Value : never;
const reads = <C>(_codec: C) => expectTypeOf<Read<C>>();

/** Checked by the compiler, and never run. */
export function resultsFollowOptions(anyText: NetstringOptions, anyInt: IntOptions, flag: boolean) {
  reads(line()).toEqualTypeOf<string>();
  reads(regex({ accept: /;/ })).toEqualTypeOf<string>();
  reads(chunk(4)).toEqualTypeOf<Bytes>();
  reads(chunk(4, { encoding: "latin1" })).toEqualTypeOf<string>();
  reads(chunk({ size: 4, encoding: "latin1" })).toEqualTypeOf<string>();
  reads(delimited({ delimiter: ";" })).toEqualTypeOf<Bytes>();
  reads(lengthPrefixed({ prefix: "u8" })).toEqualTypeOf<Bytes>();
  reads(netstring()).toEqualTypeOf<Bytes>();
  reads(netstring(anyText)).toEqualTypeOf<Bytes | string>();
  reads(raw({ encoding: undefined })).toEqualTypeOf<Bytes>();
  reads(rest({ encoding: "utf-8" })).toEqualTypeOf<string>();
  reads(int({ type: "u32be" })).toEqualTypeOf<number>();
  reads(int({ type: "i64le" })).toEqualTypeOf<bigint>();
  reads(int({ type: "varint", bigint: true })).toEqualTypeOf<bigint>();
  reads(int({ type: "varint", bigint: flag })).toEqualTypeOf<number | bigint>();
  reads(int(anyInt)).toEqualTypeOf<number | bigint>();
  reads(json()).toEqualTypeOf<unknown>();
  reads(json({ parse: JSON.parse })).toEqualTypeOf<unknown>();
  reads(json({ parse: (text) => text.length })).toEqualTypeOf<number>();
  reads(ndjson({ parse: BigInt })).toEqualTypeOf<bigint>();
  reads(ndjson({ parse: BigInt, schema: z.object({ id: z.string() }) })).toEqualTypeOf<{ id: string }>();
  reads(json({ schema: z.string().transform(Number) })).toEqualTypeOf<number>();
  // @ts-expect-error -- no such option
  line({ delimiter: ";" });
  // @ts-expect-error -- no such option
  netstring({ encoding: "utf-8", eol: ";" });
  // @ts-expect-error -- no such option
  json({ maxDepth: 1, eol: ";" });
  // @ts-expect-error -- no such type
  lengthPrefixed({ prefix: "u32" });
  // @ts-expect-error -- the delimiter is needed
  delimited({});
  // @ts-expect-error -- the type is needed
  int({ bigint: true });
}
