import { checkOptions, hasMethods, misuse } from "../base/check.js";
import type { Codec } from "../framing/codec.js";
import type { BuiltInName, CodecTable } from "./format-types.js";
import { json } from "./json/json.js";
import { ndjson } from "./json/ndjson.js";
import { int, numberCodec } from "./numbers/int.js";
import { isNumberType, type NumberType } from "./numbers/wire-number.js";
import { chunk } from "./sized/chunk.js";
import { lengthPrefixed } from "./sized/length-prefixed.js";
import { message } from "./sized/message.js";
import { netstring } from "./sized/netstring.js";
import { raw } from "./sized/raw.js";
import { rest } from "./sized/rest.js";
import { delimited } from "./text/delimited.js";
import { line } from "./text/line.js";
import { regex } from "./text/regex.js";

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
} satisfies Record<Exclude<BuiltInName, NumberType>, unknown>;

/** The built-in codecs without options, which all handles share. Each is made when it is first used. */
const PLAIN: Partial<Record<string, Codec<unknown, unknown>>> = {};

/** The codec that a format stands for. A name is looked up in `codecs` first. */
export function resolveFormat(format: unknown, options?: object, codecs: CodecTable = {}): Codec<unknown, unknown> {
  let codec = format;
  if (typeof format === "string") {
    const table = Object.hasOwn(codecs, format) ? codecs : BUILT_IN;
    if (Object.hasOwn(table, format)) codec = table[format];
    else if (isNumberType(format)) return numberCodec(format, checkOptions(options) ?? {});
    if (typeof codec === "function") codec = (codec as (options: object) => unknown)(checkOptions(options) ?? {});
  }
  if (hasMethods<Codec<unknown, unknown>>(codec, "decoder")) return codec;
  throw misuse(
    "format",
    `a codec, a number type such as u16be, or one of ${Object.keys({ ...BUILT_IN, ...codecs }).join(", ")}`,
    codec,
  );
}

/** Like `resolveFormat`, for options that say nothing about the format. */
export function resolvePlainFormat(
  format: unknown,
  options?: object,
  codecs: CodecTable = {},
): Codec<unknown, unknown> {
  const isBuiltIn =
    typeof format === "string" &&
    !Object.hasOwn(codecs, format) &&
    (Object.hasOwn(BUILT_IN, format) || isNumberType(format));
  return isBuiltIn ? (PLAIN[format] ??= resolveFormat(format)) : resolveFormat(format, options, codecs);
}

/** The options of a call in which a size may stand bare: `("chunk", 4, options)`. */
export function withSize<Options extends object>(
  second: number | Options | undefined,
  third?: Options,
): Options | undefined {
  return typeof second === "number" ? ({ ...checkOptions(third), size: second } as Options) : second;
}
