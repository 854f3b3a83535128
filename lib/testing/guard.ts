import { hasMethods } from "../base/check.js";
import { messageOf } from "../base/describe.js";
import { ignore } from "../base/promises.js";
import type { Codec, Decoder, Input } from "../index.js";

const LOOKS_PER_CALL = 1_000_000;
const LOOKS_PER_BYTE = 100;

/** Counts how often a decoder looks at its input, so as to break a loop that no timer could. */
class Watch implements ProxyHandler<Input> {
  #looksLeft = 0;
  #input: Input | undefined;
  #watched!: Input;
  readonly #methods = new Map<unknown, unknown>();

  /** The input for one call of a decoder, which may go back over the bytes before the cursor. */
  over(input: Input): Input {
    this.#looksLeft = LOOKS_PER_CALL + LOOKS_PER_BYTE * input.bytes.length;
    if (input !== this.#input) this.#watched = new Proxy((this.#input = input), this);
    return this.#watched;
  }

  get(input: Input, key: keyof Input): unknown {
    if (--this.#looksLeft < 0) throw new TypeError("The decoder loops without end; to wait, return `input.more()`");
    const member: unknown = (input as unknown as Record<string, unknown>)[key];
    if (typeof member !== "function") return member;
    if (!this.#methods.has(member)) this.#methods.set(member, member.bind(input));
    return this.#methods.get(member);
  }

  set(input: Input, key: keyof Input, value: unknown): boolean {
    return Reflect.set(input, key, value);
  }
}

function guardDecoder<T>(decoder: Decoder<T>, watch: Watch, runs: boolean): Decoder<T> {
  const guarded: Decoder<T> = {
    decode(input) {
      const frame = decoder.decode(watch.over(input));
      if (!hasMethods<Promise<unknown>>(frame, "then")) return frame;
      Promise.resolve(frame).catch(ignore);
      throw new TypeError("The decoder returns a promise, but it must be synchronous");
    },
  };
  if (!runs) return guarded;
  guarded.decodeRun = (input, run) => {
    try {
      decoder.decodeRun?.(watch.over(input), run);
    } catch (cause) {
      throw new TypeError(`\`decodeRun\` must not throw, but did: ${messageOf(cause)}`, { cause });
    }
  };
  return guarded;
}

/** The reading half of a codec for one input, with decoders that throw where they would hang, and give runs if asked. */
export function guardCodec<T>(codec: Codec<T, never>, runs = false): Codec<T, never> {
  const { name, maxFrameSize, defaultMaxFrameSize } = codec;
  const watch = new Watch();
  return { name, maxFrameSize, defaultMaxFrameSize, decoder: () => guardDecoder(codec.decoder(), watch, runs) };
}
