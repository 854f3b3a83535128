import { checkLimit } from "../../base/check.js";
import { utf8Length } from "../../base/primitives.js";
import { REPLACEMENT } from "../../base/utf8.js";
import type { Codec, Decoder, Input, Run } from "../../framing/codec.js";
import { type Decoding, defineDecoding, type Exact, withEncoder } from "../define.js";
import { refuseUnmarkedUtf16, streamCharset } from "../text/byte-order-mark.js";
import { Charset, type TextOptions, UTF8 } from "../text/charset.js";
import { encodeText } from "../text/encode-text.js";
import { afterSpace, guessEnd, JsonScanner } from "./json-scanner.js";
import {
  isPlainJson,
  type JsonInput,
  type JsonValue,
  type JsonValueOptions,
  type ValueReader,
  valueReader,
  valueWriter,
} from "./json-value.js";

/** What {@link json} takes. */
export interface JsonOptions extends TextOptions, JsonValueOptions {
  /** How deep arrays and objects may nest in a value that is read. Default: 1,000. */
  readonly maxDepth?: number | undefined;
}

/** How many times the bytes of a failed guess are scanned before the next one. */
const REST_FACTOR = 16;

class JsonDecoder implements Decoder<unknown> {
  protected charset: Charset | undefined;
  protected readonly maxDepth: number;
  readonly #stated: Charset;
  readonly #readValue: ValueReader;
  #scanner: JsonScanner | undefined;

  constructor(stated: Charset, maxDepth: number, readValue: ValueReader) {
    this.#stated = stated;
    this.maxDepth = maxDepth;
    this.#readValue = readValue;
  }

  decode(input: Input): unknown {
    const charset = (this.charset ??= streamCharset(input, this.#stated));
    if (!charset) return input.more();
    const scanner = (this.#scanner ??= new JsonScanner(charset, this.maxDepth));
    if (!scanner.scan(input)) return input.more();
    const { start } = input;
    const { size } = scanner;
    refuseUnmarkedUtf16(input, charset, size);
    input.advance(size + scanner.trailer);
    return this.#readValue(input, charset.read(input, start, start + size));
  }
}

/** Spares the scan where it can: text that starts with a value, ends with a closer and parses is that value. */
class GuessingDecoder extends JsonDecoder {
  /** The offset up to which values are scanned, after guessing has wasted more than it used. */
  #restUntil = -Infinity;

  decodeRun(input: Input, run: Run<unknown>): void {
    const { bytes, start, position, limit } = input;
    if (this.charset?.name !== UTF8 || position < this.#restUntil) return;
    let reach = run.to - start;
    while (reach > 0 && bytes[start + reach - 1] > 127) reach--;
    const text = this.charset.decodeBlock(bytes, start, start + reach);
    const isAscii = text.length === reach && !text.includes(REPLACEMENT);
    let at = start;
    try {
      for (let index = 0, from, end; (end = guessEnd(text, (from = afterSpace(text, index)))) >= 0; index = end) {
        const value = text.substring(from, end);
        const size = isAscii ? value.length : utf8Length(value);
        // Each level of nesting takes two characters.
        if (size > limit || value.length > 2 * this.maxDepth || (!isAscii && value.includes(REPLACEMENT))) break;
        run.add(JSON.parse(value), (at += from - index + size));
      }
    } catch {
      // The guess was wrong or the value is bad, and the scanner can tell which.
    }
    if (at - start < reach / 2) this.#restUntil = position + REST_FACTOR * reach;
  }
}

export function jsonDecoding(options: JsonOptions, charset: Charset = new Charset(options)): Decoding<unknown> {
  const maxDepth = checkLimit("maxDepth", options.maxDepth) ?? 1000;
  const readValue = valueReader(options);
  const ValuesDecoder = isPlainJson(options) ? GuessingDecoder : JsonDecoder;
  return defineDecoding("json", options, {
    framedBy: "end",
    padsNumbers: true,
    decoder: () => new ValuesDecoder(charset, maxDepth, readValue),
  });
}

/**
 * JSON values back to back, compact or pretty-printed, with or without whitespace between them. It writes compact
 * JSON and nothing after it, so any format may follow; only a bare number gets an LF.
 *
 *     | {"a":1} | [2] | "three" | 4 LF | null |
 *
 * @example
 * ```ts
 * import { json, open } from "framehandle";
 *
 * for await (const value of open(['{"a":1}[2] 3']).frames(json())) console.log(value);
 * ```
 */
export function json<Options extends JsonOptions = object>(
  options?: Exact<Options, JsonOptions> & JsonOptions,
): Codec<JsonValue<Options>, JsonInput<Options>>;
export function json(options: JsonOptions = {}): Codec<unknown> {
  const charset = new Charset(options);
  const writeValue = valueWriter(options, "json");
  return withEncoder(jsonDecoding(options, charset), (value) => {
    const text = writeValue(value);
    return encodeText(/^[-\d]/.test(text) ? text + "\n" : text, charset);
  });
}
