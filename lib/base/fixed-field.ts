import type { Bytes } from "./bytes.js";

/** The part of a decoder's input that hands out bytes. */
export interface Slicer {
  slice(from: number, to: number): Bytes;
}

/** A value of a fixed size that any bytes are valid for, so that `struct` can read it in place. */
export interface FixedField {
  readonly size: number;
  /** The type of a value that is read as a number, such as `"u16be"`. */
  readonly numberType?: string | undefined;
  /** The value at an index of `bytes`, which is `input.bytes` and holds all of it. The cursor stays. */
  readAt(input: Slicer, bytes: Bytes, at: number): unknown;
  /** Writes a value at an index. Returns false to leave it to `encode`, which takes it or says why not. */
  writeAt(bytes: Bytes, at: number, value: unknown): boolean;
}

const FIELD = /* @__PURE__ */ Symbol();

type Marked = { [FIELD]?: FixedField } | undefined;
type Methods = Partial<Record<"decoder" | "encode", object>>;
type Limits = Partial<Record<"maxFrameSize" | "defaultMaxFrameSize", number | undefined>>;

/** Marks the codec's two functions, so that a copy of it that replaces either one loses the mark. */
export function withFixedField<Fixed extends Methods>(codec: Fixed, field: FixedField): Fixed {
  (codec.decoder as Marked & object)[FIELD] = (codec.encode as Marked & object)[FIELD] = field;
  return codec;
}

/** The field that a codec reads and writes, if it does nothing else and its own limit allows it. */
export function fixedFieldOf(codec: Methods & Limits): FixedField | undefined {
  const { decoder, encode } = codec;
  const field = (decoder as Marked)?.[FIELD];
  const isPlain = field && field === (encode as Marked)?.[FIELD];
  return isPlain && field.size <= (codec.maxFrameSize ?? codec.defaultMaxFrameSize ?? Infinity) ? field : undefined;
}
