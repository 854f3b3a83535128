import { type Bytes, isBytes } from "../base/bytes.js";
import { misuse, wrongString } from "../base/check.js";
import { encodeUtf8, LONE_SURROGATE } from "../base/utf8.js";
import { type Codec, type Format, int, type IntegerType, map } from "../index.js";

/** A codec whose values are checked as it runs. */
export type LooseCodec = Codec<unknown, unknown>;

/** The codec that a format stands for, which is what `map` gives when there is nothing to convert. */
export function codecOf(format: Format): LooseCodec {
  return map<Format, unknown>(format, {});
}

/** What frames a format around `inner` for which the end of the input matters. */
export function framedByEnd({ framedBy }: LooseCodec): LooseCodec["framedBy"] {
  return framedBy === undefined || framedBy === "bytes" ? "end" : framedBy;
}

/** The codec of the integer type that the argument `name` gives. */
export function integerOf(name: string, wanted: string, type: unknown): Codec<number | bigint> {
  try {
    return int({ type: type as IntegerType });
  } catch {
    throw wrongString(name, wanted, type);
  }
}

/** A copy of some bytes, or text as UTF-8. */
export function bytesOf(name: string, data: unknown): Bytes {
  if (isBytes(data)) return new Uint8Array(data);
  if (typeof data !== "string") throw misuse(name, "a string or a Uint8Array", data);
  if (data.search(LONE_SURROGATE) >= 0) throw misuse(name, "text with no lone surrogate", data, RangeError);
  return encodeUtf8(data);
}

export function checkObject<T>(name: string, wanted: string, value: T): T {
  if (typeof value !== "object" || value === null || Array.isArray(value)) throw misuse(name, wanted, value);
  return value;
}
