import { checkLimit } from "../../base/check.js";
import type { Codec, Decoder } from "../../framing/codec.js";
import { refuseUnmarkedUtf16, streamCharset } from "../text/byte-order-mark.js";
import { Charset, type TextOptions } from "../text/charset.js";
import { defineCodec, type Exact } from "../define.js";
import { JsonScanner } from "./json-scanner.js";
import { type JsonValue, type JsonValueOptions, type ValueReader, valueReader, valueWriter } from "./json-value.js";

/** What {@link json} takes. */
export interface JsonOptions extends TextOptions, JsonValueOptions {
  /** How deep arrays and objects may nest in a value that is read. Default: 1,000. */
  readonly maxDepth?: number | undefined;
}

function jsonDecoder(stated: Charset, maxDepth: number, readValue: ValueReader): Decoder<unknown> {
  let charset: Charset | undefined;
  let scanner: JsonScanner | undefined;
  return {
    decode(input) {
      charset ??= streamCharset(input, stated);
      if (!charset || !(scanner ??= new JsonScanner(charset, maxDepth)).scan(input)) return input.more();
      const { start } = input;
      const { size } = scanner;
      refuseUnmarkedUtf16(input, charset, size);
      input.advance(size + scanner.trailer);
      return readValue(input, charset.read(input, start, start + size));
    },
  };
}

/**
 * JSON values back to back, compact or pretty-printed, with or without whitespace between them. It writes compact
 * JSON and nothing behind it, so any format may follow; only a bare number gets an LF.
 *
 *     | {"a":1} | [2] | "three" | 4 LF | null |
 */
export function json<Options extends JsonOptions = object>(
  options?: Exact<Options, JsonOptions> & JsonOptions,
): Codec<JsonValue<Options>, unknown>;
export function json(options: JsonOptions = {}): Codec<unknown> {
  const charset = new Charset(options);
  const maxDepth = checkLimit("maxDepth", options.maxDepth) ?? 1000;
  const readValue = valueReader(options);
  const writeValue = valueWriter(options, "json");
  return defineCodec("json", options, {
    framedBy: "end",
    padsNumbers: true,
    decoder: () => jsonDecoder(charset, maxDepth, readValue),
    encode: (value) => {
      const text = writeValue(value);
      return charset.encode(/^[-\d]/.test(text) ? text + "\n" : text);
    },
  });
}
