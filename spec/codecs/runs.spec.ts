import { deepStrictEqual, ok } from "node:assert";
import fc from "fast-check";
import "../support/seeded.js";
import {
  type AnyCodec,
  chunk,
  type Decoder,
  delimited,
  FrameReader,
  int,
  isHandleError,
  json,
  type JsonValueOptions,
  lengthPrefixed,
  line,
  map,
  MORE,
  ndjson,
  netstring,
} from "framehandle";
import { bytes, hex } from "../support/bytes.js";
import { inPieces, join, type Wire } from "../support/framing.js";

/** The same codec, with a count of the frames that its runs give. */
function counting(codec: AnyCodec, count: () => void): AnyCodec {
  return {
    ...codec,
    decoder(): Decoder<unknown> {
      const decoder = codec.decoder();
      return {
        decode: (input) => decoder.decode(input),
        decodeRun: (input, run) =>
          decoder.decodeRun?.(input, { to: run.to, add: (frame, end) => (count(), run.add(frame, end)) }),
      };
    },
  };
}

/** The same codec with no runs. Spreading a decoder must not bring them back. */
function withoutRuns(codec: AnyCodec): AnyCodec {
  return {
    ...codec,
    decoder() {
      const decoder = codec.decoder();
      const wrapper = { ...decoder, decode: decoder.decode.bind(decoder) };
      ok(!("decodeRun" in wrapper));
      return wrapper;
    },
  };
}

/** Each frame or error, with the position after it. */
function trace(codec: AnyCodec, chunks: Uint8Array[], maxFrameSize: number): unknown[] {
  const reader = new FrameReader({ maxFrameSize });
  const seen: unknown[] = [];
  for (const chunk of [...chunks, undefined]) {
    if (chunk) reader.push(chunk);
    else reader.end();
    for (;;) {
      try {
        const frame = reader.read(codec);
        if (frame === MORE) break;
        seen.push([frame, reader.position]);
      } catch (error) {
        if (!isHandleError(error)) throw error;
        seen.push([error.message, reader.position]);
        if (!error.recoverable) return seen;
      }
    }
  }
  return seen;
}

const LONG = "long ".repeat(9);
const TEXT = ["plain words", LONG, "é€𝄞", "\ufffd"];
const BAD_TEXT = [hex("ff"), hex("e282"), LONG.repeat(3)];
const VALUES = ['{"a":[1,{"b":2}]}', "[[],[3]]", '{"é":"€𝄞"}', "{}", '[ {\t"c" : null } ]'];
const ODD_VALUES = [
  '{"a":"}{"}',
  '["] ["]',
  '["\ufffd"]',
  "7 ",
  '"s"',
  "\ufeff",
  "{,}",
  "[[[[[]]]]]",
  `["${LONG.repeat(3)}"]`,
];
const BAD_VALUE = join('["', hex("c3"), '"]');

const ended = (pieces: Wire[], ...ends: string[]) => ends.flatMap((end) => pieces.map((piece) => join(piece, end)));
const counted = (pieces: Wire[], head: (size: number) => Wire, tail = "") =>
  pieces.map((piece) => join(head(join(piece).length), piece, tail));
const varint = (size: number) => (size < 128 ? Uint8Array.of(size) : Uint8Array.of(size | 128, size >> 7));

/** A codec, the frames that its input is mostly made of, and what else may turn up. */
const FORMATS: [title: string, codec: AnyCodec, usual: Wire[], odd: Wire[]][] = [
  ["line", line(), ended([...TEXT, ""], "\n", "\r\n"), [...BAD_TEXT, "\r", "\ufeff"]],
  ["line with its end", line({ keepEol: true }), ended(TEXT, "\n", "\r\n"), BAD_TEXT],
  ["line with CRLF", line({ eol: "\r\n" }), ended(TEXT, "\r\n"), [...BAD_TEXT, "\n", "\r"]],
  ["line with NUL, mended", line({ eol: "\0", invalid: "replace" }), ended(TEXT, "\0"), BAD_TEXT],
  ["line in latin1", line({ encoding: "latin1" }), ended(TEXT, "\n"), BAD_TEXT],
  ["ndjson", ndjson(), ended([...VALUES, " "], "\n", "\r\n"), [...ODD_VALUES, BAD_VALUE]],
  ["json", json(), ended(VALUES, "", "\n "), [...ODD_VALUES, BAD_VALUE]],
  ["json, mended", json({ invalid: "replace" }), VALUES, [...ODD_VALUES, BAD_VALUE]],
  ["shallow json", json({ maxDepth: 4 }), ["{}", "[1]"], ODD_VALUES],
  ["delimited", delimited({ delimiter: "--" }), ended(TEXT, "--"), [...BAD_TEXT, "-"]],
  ["delimited text", delimited({ delimiter: ";", encoding: "utf-8" }), ended(TEXT, ";"), BAD_TEXT],
  ["chunk", chunk(7), TEXT, BAD_TEXT],
  ["chunk of text", chunk(7, { encoding: "utf-8" }), [LONG], BAD_TEXT],
  ["i24le", int({ type: "i24le" }), TEXT, BAD_TEXT],
  ["varint", int({ type: "varint" }), [LONG, varint(300)], [hex("ffffffffffffffff7f")]],
  [
    "netstring",
    netstring(),
    counted([...TEXT, ""], (size) => `${size}:`, ","),
    [...counted(BAD_TEXT, (size) => `${size}:`, ","), `135:${LONG.repeat(3)}`, "1:a;", "01:"],
  ],
  [
    "varint-prefixed text",
    lengthPrefixed({ prefix: "varint", encoding: "utf-8" }),
    counted([...TEXT, ""], varint),
    counted(BAD_TEXT, varint),
  ],
  [
    "a length that counts itself",
    lengthPrefixed({ adjust: -4 }),
    counted(TEXT, (size) => Uint8Array.of(0, 0, 0, size + 4)),
    [...counted(BAD_TEXT, (size) => Uint8Array.of(0, 0, 0, size + 4)), hex("00000001")],
  ],
];

test.each(FORMATS)("%s gives the same frames, offsets and errors with runs as without", (_title, codec, usual, odd) => {
  const piece = fc.oneof({ weight: 40, arbitrary: fc.constantFrom(...usual) }, fc.constantFrom(...odd));
  const wires = fc.array(piece, { maxLength: 250, size: "max" }).map((pieces) => join(...pieces));
  let fromRuns = 0;
  const withRuns = counting(codec, () => fromRuns++);
  fc.assert(
    fc.property(wires, fc.integer({ min: 20, max: 5000 }), fc.constantFrom(100, 1000), (wire, size, limit) => {
      const chunks = inPieces(wire, size);
      deepStrictEqual(trace(withRuns, chunks, limit), trace(withoutRuns(codec), chunks, limit));
    }),
    { seed: 20_240_611, numRuns: 60 },
  );
  expect(fromRuns).toBeGreaterThan(100);
});

describe.each<[string, (options?: JsonValueOptions) => AnyCodec]>([
  ["json", json],
  ["ndjson", ndjson],
])("%s", (_name, make) => {
  test.each([
    ["parse", (note: () => void) => make({ parse: note })],
    ["schema", (note: () => void) => make({ schema: { "~standard": { validate: () => ({ value: note() }) } } })],
    ["map", (note: () => void) => map(make(), { decode: note })],
  ])("runs a user's %s only for frames that are read", (_option, withCallback) => {
    const note = jest.fn();
    const codec = withCallback(note);
    const reader = new FrameReader();
    reader.push(bytes('{"a":1}\n'.repeat(1000)));
    for (let count = 0; count < 500; count++) reader.read(codec);
    expect(note).toHaveBeenCalledTimes(500);
  });
});

test("guesses that keep failing become rare", () => {
  const reader = new FrameReader();
  reader.push('{"a":"}{"}'.repeat(20_000));
  const codec = json();
  const parse = jest.spyOn(JSON, "parse");
  try {
    expect([...reader.frames(codec)]).toHaveLength(20_000);
    expect(parse.mock.calls.length).toBeLessThan(200);
  } finally {
    parse.mockRestore();
  }
});
