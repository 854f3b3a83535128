import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { decode, Encoder } from "cbor-x";
import { type AnyCodec, open } from "framehandle";
import { cborItem } from "framehandle/protocols";
import { loose } from "../support/framing.js";
import { describeNeeding, hasPerlModules } from "../support/programs.js";

/** A value, with its type and argument in Perl, and its format and options here. */
type Exchange = [type: string, argument: string | null, value: unknown, format: string | AnyCodec, options: object];

const AS_TEXT = { encoding: "utf-8" };
const TEMPLATES = [
  ..."cCw",
  ...[..."nNvV"].flatMap((letter) => [letter, `${letter}!`]),
  ...[..."qQjJ"].flatMap((letter) => ["", "<", ">"].map((order) => letter + order)),
  ...[..."sSiIlL"].flatMap((letter) => ["", "<", ">", "!", "!<", "!>", "<!", ">!"].map((marks) => letter + marks)),
];

const lines: Exchange[] = [
  ["line", null, "grüße ✓", "line", {}],
  ["line", null, "", "line", {}],
  ["line", null, "with CRLF", "line", { eol: "\r\n" }],
  ["line", "\0", "two\nlines", "line", { eol: "\0" }],
  ["line", "<end>", "a<en", "line", { eol: "<end>" }],
];
const netstrings = ["", "1:a,", "é".repeat(5000)].map((text): Exchange => [
  "netstring",
  null,
  text,
  "netstring",
  AS_TEXT,
]);
const documents = [{ text: 'é𝄞"]\n', list: [1.5, null, true] }, [], [[{}]]].map((value): Exchange => [
  "json",
  null,
  value,
  "json",
  {},
]);
const packed = TEMPLATES.flatMap((pack) =>
  ["", "é".repeat(/c/i.test(pack) ? 63 : 150)].map((text): Exchange => [
    "packstring",
    pack,
    text,
    "length-prefixed",
    { ...AS_TEXT, pack },
  ]),
);

async function converse(exchanges: Exchange[]) {
  const steps = JSON.stringify(exchanges.map((exchange) => exchange.slice(0, 3)));
  const perl = spawn("perl", [join(__dirname, "anyevent-peer.pl"), steps], { stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(perl, "exit");
  const handle = open({ readable: perl.stdout, writable: perl.stdin });
  try {
    for (const [, , value, format, options] of exchanges) {
      expect(await loose(handle).read(format as string, options)).toEqual(value);
      await loose(handle).write(format as string, value, options);
    }
    expect(await handle.read("ndjson")).toEqual(exchanges.map((exchange) => exchange[2]));
    expect(await exited).toEqual([0, null]);
  } finally {
    handle.destroy();
    perl.kill();
  }
}

describeNeeding("Perl's AnyEvent and JSON::XS", hasPerlModules("AnyEvent", "JSON::XS"), "AnyEvent::Handle", () => {
  test.each([
    ["lines", lines],
    ["netstrings", netstrings],
    ["JSON", documents],
    ["every pack prefix", packed],
    ["one format after another", documents.flatMap((json, at) => [json, lines[at], netstrings[at], packed[at]])],
  ])("reads and writes %s as we do", (_title, exchanges) => converse(exchanges));
});

describeNeeding("Perl's CBOR::XS", hasPerlModules("AnyEvent", "JSON::XS", "CBOR::XS"), "AnyEvent's cbor type", () => {
  test("is read and written as cborItem does, between other formats", () => {
    const encoder = new Encoder({ useRecords: false });
    const cbor = cborItem({ decode, encode: (value) => encoder.encode(value) });
    const values = [{ text: "é𝄞", list: [1.5, -70_000, null] }, [], "é".repeat(9000), [[{}]], 7];
    return converse(values.flatMap((value, at): Exchange[] => [["cbor", null, value, cbor, {}], lines[at]]));
  });
});
