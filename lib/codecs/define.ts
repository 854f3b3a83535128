import { checkLimit } from "../base/check.js";
import type { Codec, Decoder, Encoded } from "../framing/codec.js";

/** What every format takes. */
export interface FrameOptions {
  /** The largest payload read, prefix and terminator not counted. Default: the handle's. */
  readonly maxFrameSize?: number;
}

/** `Options`, with every key that `Allowed` lacks made a compile error. */
export type KnownOptions<Options, Allowed> = Options & Record<Exclude<keyof Options, keyof Allowed>, never>;

export function defineCodec<Read, Write>(
  name: string,
  options: FrameOptions,
  decoder: () => Decoder<Read>,
  encode: (value: Write) => Encoded,
  defaultMaxFrameSize?: number,
): Codec<Read, Write> {
  return { name, decoder, encode, maxFrameSize: checkLimit("maxFrameSize", options.maxFrameSize), defaultMaxFrameSize };
}
