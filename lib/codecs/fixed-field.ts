import type { Bytes } from "../base/bytes.js";
import type { Codec, Input } from "../framing/codec.js";

/** A value of a fixed size that any bytes are valid for, so that `struct` can read it in place. */
export interface FixedField {
  readonly size: number;
  /** The value at an index of `bytes`, which is `input.bytes` and holds all of it. The cursor stays. */
  readAt(input: Input, bytes: Bytes, at: number): unknown;
  /** Writes a value at an index. Returns false to leave it to `encode`, which takes it or says why not. */
  writeAt(bytes: Bytes, at: number, value: unknown): boolean;
}

const FIELD = /* @__PURE__ */ Symbol();

type Marked = { [FIELD]?: FixedField } | undefined;
type Methods = Partial<Record<"decoder" | "encode", object>>;

/** Marks the codec's two functions, so that a copy of it that replaces either one loses the mark. */
export function withFixedField<Fixed extends Methods>(codec: Fixed, field: FixedField): Fixed {
  (codec.decoder as Marked & object)[FIELD] = (codec.encode as Marked & object)[FIELD] = field;
  return codec;
}

/** The field that a codec reads and writes, if it does nothing else and its own limit allows it. */
export function fixedFieldOf(codec: Codec<unknown, never>): FixedField | undefined {
  const { decoder, encode } = codec as Methods;
  const field = (decoder as Marked)?.[FIELD];
  const isPlain = field && field === (encode as Marked)?.[FIELD];
  return isPlain && field.size <= (codec.maxFrameSize ?? codec.defaultMaxFrameSize ?? Infinity) ? field : undefined;
}
