import type { Bytes } from "../../base/bytes.js";
import { checkOptions, checkSize } from "../../base/check.js";
import type { Decoder } from "../../framing/codec.js";
import { cannotWrite } from "../../framing/encoded.js";
import { Charset, type TextOptions } from "../text/charset.js";
import { defineCodec, type KnownOptions } from "../define.js";
import { encodePayload, type PayloadCodec, payloadSize, takePayload } from "../payload.js";

/** What {@link chunk} takes. */
export interface ChunkOptions extends TextOptions {
  /** The count of bytes, which may be 0. Reading needs it; writing checks it if it is given. */
  readonly size?: number;
}

function chunkDecoder(size: number, charset: Charset): Decoder<Bytes | string> {
  return {
    decode(input) {
      if (size > input.limit) throw input.tooLarge({ size });
      return input.available < size ? input.more(size) : takePayload(input, charset, size);
    },
  };
}

/**
 * Exactly `size` bytes.
 *
 *     | size bytes |
 */
export function chunk<Options extends TextOptions = object>(
  size: number,
  options?: KnownOptions<Options, TextOptions>,
): PayloadCodec<Options>;
/** Exactly `options.size` bytes. */
export function chunk<Options extends ChunkOptions = object>(
  options?: KnownOptions<Options, ChunkOptions>,
): PayloadCodec<Options>;
export function chunk(first: number | ChunkOptions = {}, second?: TextOptions): PayloadCodec<ChunkOptions> {
  const options = typeof first === "number" ? { ...checkOptions(second), size: first } : first;
  const charset = new Charset(options);
  const { size } = options;
  if (size !== undefined) checkSize("size", size);
  return defineCodec(
    "chunk",
    options,
    () => chunkDecoder(checkSize("size", size), charset),
    (value) => {
      const payload = encodePayload(value, charset, "chunk");
      if (size === undefined || payloadSize(payload) === size) return payload;
      throw cannotWrite(value, "chunk", `it has ${payloadSize(payload)} bytes, but \`size\` is ${size}`);
    },
  );
}
