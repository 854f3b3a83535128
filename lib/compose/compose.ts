import { type Bytes, isBytes } from "../base/bytes.js";
import { checkCallback, checkOptions, misuse } from "../base/check.js";
import type { Codec, Encoded } from "../framing/codec.js";
import { runEncoder } from "../framing/encoded.js";
import type {
  FormatArguments,
  FormatName,
  FormatOptions,
  NoCodecs,
  BareName,
  Exact,
  NamedReadOptions,
  ReadValue,
  WriteValue,
} from "../codecs/format-types.js";
import type { FormatCache } from "../codecs/format-cache.js";
import { joinParts, onePiece } from "./parts.js";
import { type Generate, StepDecoder } from "./step-decoder.js";
import { StepSource } from "./steps.js";

/** What a step takes besides its format's options. */
interface StepOptions {
  /** The largest payload of this step. The limit of the whole frame holds as well. Default: the format's. */
  readonly maxFrameSize?: number | undefined;
}

/** One or more steps that give a `T` to `yield*`. It is also the return type of a generator that takes steps. */
export type Steps<T> = Iterable<unknown, T, unknown>;

/** Reads one step of a composed frame: `yield* take("line")`. It takes the formats that `read` does. */
export interface Take {
  /** One frame of a codec. */
  <T>(codec: Codec<T, never>, options?: StepOptions): Steps<T>;
  /** One frame of a built-in format. */
  <F extends BareName<NoCodecs>>(format: F): Steps<ReadValue<F>>;
  /** Exactly `size` bytes. */
  <const Options extends FormatOptions<"chunk"> = NoCodecs>(
    format: "chunk",
    size: number,
    options?: Exact<Options, FormatOptions<"chunk">>,
  ): Steps<ReadValue<"chunk", Options>>;
  /** One frame of a built-in format, with its options. */
  <F extends FormatName, const Options extends NamedReadOptions<F, NoCodecs, StepOptions>>(
    format: F,
    options: Exact<Options, NamedReadOptions<F, NoCodecs, StepOptions>>,
  ): Steps<ReadValue<F, Options>>;
}

/** Adds one part to the composed frame that is being written. It takes the formats that `write` does. */
export interface Put {
  /** Bytes, or text as UTF-8, with no framing. */
  (data: Uint8Array | string): void;
  /** One frame of a codec. */
  <T>(codec: Codec<unknown, T>, value: NoInfer<T>): void;
  /** One frame of a built-in format. */
  <F extends FormatName, const Options extends FormatOptions<F>>(
    format: F,
    value: WriteValue<F, Options>,
    ...options: FormatArguments<F, Options, NoCodecs, NoCodecs>
  ): void;
}

/**
 * A format that is read in several steps, and taken whole or not at all. The generator runs once for each attempt at
 * a frame and may be dropped at any step, so it should have no side effects. A step that fails, or a throw, which
 * becomes a `BadFrameError`, consumes nothing and is not recoverable. The frame limit covers all steps together.
 *
 * @example
 * ```ts
 * import { compose, open } from "framehandle";
 *
 * const reply = compose(function* (take) {
 *   const status = yield* take("line");
 *   return status === "OK" ? yield* take("line") : null;
 * });
 * console.log(await open(["OK\n42\n"]).read(reply)); // 42
 * ```
 */
export function compose<Read>(generator: (take: Take) => Steps<Read>): Codec<Read, never>;
/** The same, with an encoder that calls `put` for each part, or returns the bytes or text. */
export function compose<Read, Write = Read>(
  generator: (take: Take) => Steps<Read>,
  encode: (value: Write, put: Put) => Encoded | void,
): Codec<Read, Write>;
export function compose(
  generator: (take: Take) => Steps<unknown>,
  encode?: (value: unknown, put: Put) => Encoded | void,
): Codec<unknown, unknown> {
  if (typeof generator !== "function") throw misuse("generator", "a generator function", generator);
  checkCallback("encode", encode);
  const source = new StepSource();
  const codec = { name: "composed", decoder: () => new StepDecoder(generator as unknown as Generate, source) };
  return encode ? { ...codec, encode: (value) => encodeParts(encode, value, source.formats) } : codec;
}

function encodeParts(
  encode: (value: unknown, put: Put) => Encoded | void,
  value: unknown,
  formats: FormatCache,
): Encoded {
  const parts: (Bytes | string)[] = [];
  const returned = encode(value, (...[format, ...rest]: [unknown, unknown?, object?]) => {
    const raw = rest.length === 0 || isBytes(format);
    parts.push(
      onePiece(raw ? (format as Encoded) : runEncoder(formats.get(format, checkOptions(rest[1])).codec, rest[0])),
    );
  });
  if (returned !== undefined) parts.push(onePiece(returned));
  return joinParts(parts);
}
