import { chunk } from "./codecs/chunk.js";
import { delimited } from "./codecs/delimited.js";
import { int } from "./codecs/int.js";
import { json } from "./codecs/json.js";
import { lengthPrefixed } from "./codecs/length-prefixed.js";
import { line } from "./codecs/line.js";
import { message } from "./codecs/message.js";
import { ndjson } from "./codecs/ndjson.js";
import { netstring } from "./codecs/netstring.js";
import { raw } from "./codecs/raw.js";
import { regex } from "./codecs/regex.js";
import { rest } from "./codecs/rest.js";
import { checkOptions, hasMethods, misuse } from "./core/check.js";
import type { Codec } from "./core/codec.js";
import type { BuiltInName, CodecTable } from "./format-types.js";

const BUILT_IN: CodecTable = {
  line,
  delimited,
  chunk,
  netstring,
  "length-prefixed": lengthPrefixed,
  int,
  json,
  ndjson,
  regex,
  raw,
  rest,
  message,
} satisfies Record<BuiltInName, unknown>;

/** The built-in codecs without options, which all handles share. Each is made when it is first used. */
const PLAIN: Partial<Record<string, Codec<unknown, unknown>>> = {};

/** The codec that a format stands for. A name is looked up in `codecs` first. */
export function resolveFormat(format: unknown, options?: object, codecs: CodecTable = {}): Codec<unknown, unknown> {
  let codec = format;
  if (typeof format === "string") {
    const table = Object.hasOwn(codecs, format) ? codecs : BUILT_IN;
    if (Object.hasOwn(table, format)) codec = table[format];
    if (typeof codec === "function") codec = (codec as (options: object) => unknown)(checkOptions(options) ?? {});
  }
  if (hasMethods<Codec<unknown, unknown>>(codec, "decoder")) return codec;
  throw misuse("format", `a codec or one of ${Object.keys({ ...BUILT_IN, ...codecs }).join(", ")}`, codec);
}

/** Like `resolveFormat`, for options that say nothing about the format. */
export function resolvePlainFormat(
  format: unknown,
  options?: object,
  codecs: CodecTable = {},
): Codec<unknown, unknown> {
  const isBuiltIn = typeof format === "string" && Object.hasOwn(BUILT_IN, format) && !Object.hasOwn(codecs, format);
  return isBuiltIn ? (PLAIN[format] ??= resolveFormat(format)) : resolveFormat(format, options, codecs);
}

/** The options of a call in which a size may stand bare: `("chunk", 4, options)`. */
export function withSize<Options extends object>(
  second: number | Options | undefined,
  third?: Options,
): Options | undefined {
  return typeof second === "number" ? ({ ...checkOptions(third), size: second } as Options) : second;
}
