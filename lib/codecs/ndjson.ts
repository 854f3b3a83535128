import type { Codec, Decoder, Input } from "../core/codec.js";
import { afterMark } from "./byte-order-mark.js";
import { Charset } from "./charset.js";
import { defineCodec, type KnownOptions } from "./define.js";
import { type JsonValue, type JsonValueOptions, valueReader, valueWriter } from "./json-value.js";
import { checkLineEnd, defaultLineLimit, lineEncoder, type LineEndOptions } from "./line-end.js";
import { LineFinder } from "./line-finder.js";
import { deliversLast } from "./terminator.js";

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

/**
 * One JSON value a line. Blank lines are skipped. Unless `unterminated` is `"reject"`, even a two-way connection
 * delivers a last object, array or string that is complete but for its line end.
 *
 *     | {"a":1} | LF | [2] | LF |
 */
export function ndjson<Options extends NdjsonOptions = object>(
  options?: KnownOptions<Options, NdjsonOptions> & NdjsonOptions,
): Codec<JsonValue<Options>, unknown>;
export function ndjson(options: NdjsonOptions = {}): Codec<unknown> {
  const charset = new Charset(options);
  const eol = checkLineEnd(options, charset);
  const deliversAny = deliversLast(options);
  const deliversClosed = options.unterminated !== "reject";
  const readValue = valueReader(options, likelyCause);
  const writeValue = valueWriter(options, "ndjson");
  const writeLine = lineEncoder("ndjson", eol, charset);

  function decoder(marked: Charset): Decoder<unknown> {
    const finder = new LineFinder(eol, marked, false, (input: Input) => {
      if (deliversAny(input)) return true;
      const line = marked.decode(input.bytes, input.start, input.bytes.length);
      return isBlank(line) || (deliversClosed && isClosed(line));
    });
    return {
      decode(input) {
        for (let line = finder.find(input); line !== undefined; line = finder.find(input)) {
          if (!isBlank(line)) {
            input.advance(finder.size);
            return readValue(input, line);
          }
          input.skip(finder.size);
        }
        return input.more();
      },
    };
  }

  return defineCodec(
    "ndjson",
    options,
    () => afterMark(charset, decoder),
    (value) => writeLine(writeValue(value)),
    defaultLineLimit(eol),
  );
}
