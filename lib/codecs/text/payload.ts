import type { Bytes } from "../../base/bytes.js";
import type { Codec, Input, Run } from "../../framing/codec.js";
import type { OptionValue } from "../define.js";
import type { Charset } from "./charset.js";

/** What a byte format gives: a string if its options have `encoding`, and bytes if not. */
export type Payload<Options> =
  OptionValue<Options, "encoding"> extends infer Encoding ? (Encoding extends string ? string : Bytes) : never;

/** A byte format. It writes bytes or strings. */
export type PayloadCodec<Options> = Codec<Payload<Options>, Uint8Array | string>;

/** Advances past a payload of `size` bytes and what trails it, and returns the payload. */
export function takePayload(input: Input, charset: Charset, size: number, trailer = 0): Bytes | string {
  const { start } = input;
  input.advance(size + trailer);
  return charset.stated ? charset.read(input, start, start + size) : input.slice(start, start + size);
}

/** Adds a payload to a run, as a frame that ends at the index `end`. Returns false if it is oversize, bad or too far. */
export function addPayload(
  input: Input,
  run: Run<Bytes | string>,
  charset: Charset,
  from: number,
  size: number,
  end: number,
): boolean {
  if (end > run.to || size > input.limit) return false;
  const payload = charset.stated ? charset.decodeValid(input.bytes, from, from + size) : input.slice(from, from + size);
  if (payload !== undefined) run.add(payload, end);
  return payload !== undefined;
}
