export type {
  AnyCodec,
  CodecTable,
  Format,
  FormatName,
  FormatOptions,
  NoCodecs,
  ReadValue,
  WriteValue,
} from "./format-types.js";
export { chunk, type ChunkOptions } from "./sized/chunk.js";
export { delimited, type DelimitedOptions } from "./text/delimited.js";
export type { FrameOptions } from "./define.js";
export type { TextOptions } from "./text/charset.js";
export { int, type IntegerOptions, type IntOptions } from "./numbers/int.js";
export type { FloatType, IntegerType, NumberType } from "./numbers/wire-number.js";
export { json, type JsonOptions } from "./json/json.js";
export { lengthPrefixed, type LengthPrefixedOptions } from "./sized/length-prefixed.js";
export { line, type LineOptions } from "./text/line.js";
export { message, type MessageOptions } from "./sized/message.js";
export { ndjson, type NdjsonOptions } from "./json/ndjson.js";
export { netstring, type NetstringOptions } from "./sized/netstring.js";
export { raw, type RawOptions } from "./sized/raw.js";
export { regex, type RegexOptions } from "./text/regex.js";
export { rest, type RestOptions } from "./sized/rest.js";
export type { JsonValueOptions, StandardSchema } from "./json/json-value.js";
