import type { Codec, Decoder, Input, Run } from "../../framing/codec.js";
import { type Decoding, defineDecoding, type Exact, withEncoder } from "../define.js";
import { Charset } from "../text/charset.js";
import { lineEncoder } from "../text/line-encoder.js";
import { checkLineEnd, defaultLineLimit, type LineEndOptions } from "../text/line-end.js";
import { LineFinder } from "../text/line-finder.js";
import { LineRules } from "../text/line-rules.js";
import { deliversLast } from "../text/terminator.js";
import {
  isPlainJson,
  type JsonInput,
  type JsonValue,
  type JsonValueOptions,
  type ValueReader,
  valueReader,
  valueWriter,
} from "./json-value.js";

/** What {@link ndjson} takes. */
export interface NdjsonOptions extends LineEndOptions, JsonValueOptions {}

function isBlank(line: string): boolean {
  const first = line.charCodeAt(0);
  return !(first > 0x20 && first < 0x80) && !/[^ \t\r\n\ufeff]/.test(line);
}

/** Files that were joined have byte order marks between their values. To `trim`, those are whitespace. */
function withoutMarks(line: string): string {
  return line.includes("\ufeff") ? line.trim() : line;
}

/** Whether a line is a value that more input could not have changed, as it could a number. */
function isClosed(line: string): boolean {
  try {
    JSON.parse(withoutMarks(line));
    return /["\]}]$/.test(line.trimEnd());
  } catch {
    return false;
  }
}

function arrayHint(line: string): string {
  return /^\s*\[/.test(line) ? "; if the input is one JSON array, use `jsonArray` from framehandle/protocols" : "";
}

function likelyCause(line: string): string {
  const text = line.trim();
  if (text.includes("\r")) return '; if lines end at a lone CR, set `eol: "\\r"`';
  const isPart = /[[{,]$|^[\]}]|^"[^"]*":/.test(text);
  return (isPart ? '; if values span lines, use the "json" format' : "") + arrayHint(text);
}

class NdjsonDecoder extends LineFinder implements Decoder<unknown> {
  readonly #readValue: ValueReader;

  constructor(rules: LineRules, readValue: ValueReader) {
    super(rules);
    this.#readValue = readValue;
  }

  decode(input: Input): unknown {
    for (let line = this.find(input); line !== undefined; line = this.find(input)) {
      if (!isBlank(line)) {
        input.advance(this.size);
        return this.#readValue(input, withoutMarks(line));
      }
      input.skip(this.size);
    }
    return input.more();
  }
}

/** Adds the values of lines to a run. It throws at a line that does not parse. */
class ValueRun implements Run<string> {
  readonly to: number;
  readonly #values: Run<unknown>;

  constructor(values: Run<unknown>) {
    this.to = values.to;
    this.#values = values;
  }

  add(line: string, end: number): void {
    if (!isBlank(line)) this.#values.add(JSON.parse(withoutMarks(line)), end);
  }
}

class PlainNdjsonDecoder extends NdjsonDecoder {
  decodeRun(input: Input, run: Run<unknown>): void {
    try {
      this.cut(input, new ValueRun(run));
    } catch {
      // `decode` reports the bad line when its turn comes.
    }
  }
}

export function ndjsonDecoding(options: NdjsonOptions, charset: Charset = new Charset(options)): Decoding<unknown> {
  const eol = checkLineEnd(options);
  const deliversAny = deliversLast(options);
  const deliversClosed = options.unterminated !== "reject";
  const readValue = valueReader(options, likelyCause);
  const rules = new LineRules(eol, charset, {
    keepEol: false,
    hint: arrayHint,
    isLast(input, inUse) {
      if (deliversAny(input)) return true;
      const line = inUse.decode(input.bytes, input.start, input.bytes.length);
      return isBlank(line) || (deliversClosed && isClosed(line));
    },
  });
  const LinesDecoder = isPlainJson(options) ? PlainNdjsonDecoder : NdjsonDecoder;
  return defineDecoding("ndjson", options, {
    decoder: () => new LinesDecoder(rules, readValue),
    defaultMaxFrameSize: defaultLineLimit(eol),
  });
}

/**
 * One JSON value a line. Blank lines are skipped. Unless `unterminated` is `"reject"`, even a two-way connection
 * delivers a last object, array or string that is complete but for its line end.
 *
 *     | {"a":1} | LF | [2] | LF |
 *
 * @example
 * ```ts
 * import { ndjson, open } from "framehandle";
 *
 * for await (const record of open(['{"a":1}\n{"a":2}\n']).frames(ndjson())) console.log(record);
 * ```
 */
export function ndjson<Options extends NdjsonOptions = object>(
  options?: Exact<Options, NdjsonOptions> & NdjsonOptions,
): Codec<JsonValue<Options>, JsonInput<Options>>;
export function ndjson(options: NdjsonOptions = {}): Codec<unknown> {
  const charset = new Charset(options);
  const writeLine = lineEncoder("ndjson", options, charset);
  const writeValue = valueWriter(options, "ndjson");
  return withEncoder(ndjsonDecoding(options, charset), (value) => writeLine(writeValue(value)));
}
