import * as library from "framehandle";
import { bytes } from "../support/bytes.js";

const { open } = library;

test.each([
  ["line", "line", { eol: "\0" }, "a\n\0", "a\n"],
  ["delimited", "delimited", { delimiter: "--" }, "a--", bytes("a")],
  ["chunk", "chunk", { size: 1 }, "ab", bytes("a")],
  ["netstring", "netstring", { encoding: "utf-8" }, "1:a,", "a"],
  ["length-prefixed", "lengthPrefixed", { prefix: "u8" }, "\x01ab", bytes("a")],
  ["int", "int", { type: "u16le" }, "\x01\x02", 513],
  ["json", "json", { parse: (text: string) => text }, "[1] 2", "[1]"],
  ["ndjson", "ndjson", {}, "\n[1]\n", [1]],
  ["regex", "regex", { accept: /> / }, "a> b", "a> "],
  ["raw", "raw", {}, "ab", bytes("ab")],
  ["rest", "rest", { encoding: "latin1" }, "é", "Ã©"],
] as const)("the name %j stands for %s with the same options", async (name, factory, options, wire, value) => {
  const codec = (library[factory] as (options: object) => library.AnyCodec)(options);
  expect(await open([wire]).read(name as "line", { ...options, timeout: 60_000 })).toEqual(value);
  expect(await open([wire]).read(codec)).toEqual(value);
});

test("a size may stand bare, with options behind it", async () => {
  const handle = open(["abcdef"]);
  expect([await handle.read("chunk", 0), await handle.peek("chunk", 1)]).toEqual([bytes(""), bytes("a")]);
  expect(await handle.read("chunk", 2, { encoding: "utf-8" })).toBe("ab");
  expect((await handle.frames("chunk", 1).next()).value).toEqual(bytes("c"));
  expect((await handle.batches("chunk", 3).next()).value).toEqual([bytes("def")]);
});

test.each(["lines", "toString", "__proto__", 5, {}, library.line])("%p is refused with the names", async (format) => {
  const reading = open(["a\n"], { codecs: { mine: library.line() } }).read(format as never);
  await expect(reading).rejects.toThrow(TypeError);
  await expect(reading).rejects.toThrow(/one of line, .*, message, mine, got/);
});
