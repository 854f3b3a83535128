import type { Bytes } from "./bytes.js";

/** The part of a decoder's input that a fixed-size value is read from. */
export interface ByteWindow {
  readonly bytes: Bytes;
  slice(from: number, to: number): Bytes;
}

/** A format whose frames all have one size and are all good, so that many can be read after one bounds check. */
export interface FixedSize<T = unknown> {
  readonly size: number;
  /** The value at an index of `bytes`. It never throws, runs no code of a user's and moves no cursor. */
  readonly read: (window: ByteWindow, at: number) => T;
}

/** Notes the size on a codec's `decoder` function, so that a copy of the codec with another decoder loses it. */
export function withFixedSize<MakeDecoder extends () => unknown>(decoder: MakeDecoder, fixed?: FixedSize): MakeDecoder {
  return Object.assign(decoder, { fixed });
}

/** What `withFixedSize` has noted, unless the codec's own limit could refuse a frame. */
export function fixedSizeOf(codec: { decoder: unknown; maxFrameSize?: number | undefined }): FixedSize | undefined {
  const { fixed } = codec.decoder as { fixed?: FixedSize };
  return fixed && fixed.size <= (codec.maxFrameSize ?? Infinity) ? fixed : undefined;
}
