import type { Codec, Decoder, Input } from "../index.js";

const LOOKS_PER_CALL = 1_000_000;
const LOOKS_PER_BYTE = 100;

/** A decoder that throws where the given one would hang: on a promise, or in a loop that no timer could break. */
function guardDecoder<T>(decoder: Decoder<T>): Decoder<T> {
  let looksLeft = 0;
  let watched: Input | undefined;
  const watch = (input: Input): Input =>
    new Proxy(input, {
      get(target, key): unknown {
        if (--looksLeft < 0) throw new TypeError("The decoder loops without end; to wait, return `input.more()`");
        const member: unknown = Reflect.get(target, key);
        return typeof member === "function" ? member.bind(target) : member;
      },
      set: (target, key, value) => Reflect.set(target, key, value),
    });
  return {
    decode(input) {
      looksLeft = LOOKS_PER_CALL + LOOKS_PER_BYTE * input.available;
      const frame = decoder.decode((watched ??= watch(input)));
      if (typeof (frame as Partial<Promise<unknown>> | null | undefined)?.then !== "function") return frame;
      Promise.resolve(frame).catch(() => undefined);
      throw new TypeError("The decoder returns a promise, but it must be synchronous");
    },
  };
}

/** The reading half of a codec, with decoders that cannot hang. */
export function guardCodec<T>(codec: Codec<T, never>): Codec<T, never> {
  const { name, maxFrameSize, defaultMaxFrameSize } = codec;
  return { name, maxFrameSize, defaultMaxFrameSize, decoder: () => guardDecoder(codec.decoder()) };
}
