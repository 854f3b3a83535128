import type { Codec, Decoder, Input } from "../../framing/codec.js";
import { Charset } from "../text/charset.js";
import { defineCodec, type Exact } from "../define.js";
import { type JsonValue, type JsonValueOptions, type ValueReader, valueReader, valueWriter } from "./json-value.js";
import { checkLineEnd, defaultLineLimit, lineEncoder, type LineEndOptions } from "../text/line-end.js";
import { LineFinder } from "../text/line-finder.js";
import { LineRules } from "../text/line-rules.js";
import { deliversLast } from "../text/terminator.js";

/** What {@link ndjson} takes. */
export interface NdjsonOptions extends LineEndOptions, JsonValueOptions {}

function isBlank(line: string): boolean {
  return !(line.charCodeAt(0) > 0x20) && !/[^ \t\r\n]/.test(line);
}

/** Whether a line is a value that more input could not have changed, as it could a number. */
function isClosed(line: string): boolean {
  try {
    JSON.parse(line);
    return /["\]}]$/.test(line.trimEnd());
  } catch {
    return false;
  }
}

function likelyCause(line: string): string {
  const text = line.trim();
  if (text.includes("\r")) return '; if lines end at a lone CR, set `eol: "\\r"`';
  return /[[{,]$|^[\]}]|^"[^"]*":/.test(text) ? '; if values span lines, use the "json" format' : "";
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
        return this.#readValue(input, line);
      }
      input.skip(this.size);
    }
    return input.more();
  }
}

/**
 * One JSON value a line. Blank lines are skipped. Unless `unterminated` is `"reject"`, even a two-way connection
 * delivers a last object, array or string that is complete but for its line end.
 *
 *     | {"a":1} | LF | [2] | LF |
 */
export function ndjson<Options extends NdjsonOptions = object>(
  options?: Exact<Options, NdjsonOptions> & NdjsonOptions,
): Codec<JsonValue<Options>, unknown>;
export function ndjson(options: NdjsonOptions = {}): Codec<unknown> {
  const charset = new Charset(options);
  const eol = checkLineEnd(options, charset);
  const deliversAny = deliversLast(options);
  const deliversClosed = options.unterminated !== "reject";
  const readValue = valueReader(options, likelyCause);
  const writeValue = valueWriter(options, "ndjson");
  const writeLine = lineEncoder("ndjson", eol, charset);
  const rules = new LineRules(eol, charset, false, (input, inUse) => {
    if (deliversAny(input)) return true;
    const line = inUse.decode(input.bytes, input.start, input.bytes.length);
    return isBlank(line) || (deliversClosed && isClosed(line));
  });
  return defineCodec("ndjson", options, {
    decoder: () => new NdjsonDecoder(rules, readValue),
    encode: (value) => writeLine(writeValue(value)),
    defaultMaxFrameSize: defaultLineLimit(eol),
  });
}
