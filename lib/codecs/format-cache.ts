import { isBytes } from "../base/bytes.js";
import { checkLimit } from "../base/check.js";
import { type Codec, DEFAULT_MAX_FRAME_SIZE } from "../framing/codec.js";
import { Reader } from "../framing/framer.js";
import type { CodecTable } from "./format-types.js";
import { resolveFormat, resolvePlainFormat } from "./formats.js";

type Options = Readonly<Record<string, unknown>>;

const MOST_ENTRIES = 8;

/** A format with its options, made ready for one handle. */
export interface Prepared {
  readonly codec: Codec<unknown, unknown>;
  readonly reader: Reader<unknown>;
}

interface Entry extends Prepared {
  readonly format: unknown;
  /** The options that shape the codec, as name, value, name, value. */
  readonly shape: readonly unknown[];
  next: Entry | undefined;
}

function shapesCodec(name: string): boolean {
  return name !== "timeout" && name !== "signal";
}

function shapeOf(options: Options | undefined): unknown[] {
  const shape = [];
  for (const name in options) {
    const value = options[name];
    // What can change in place must never match again, and NaN never does.
    if (shapesCodec(name)) shape.push(name, Array.isArray(value) || isBytes(value) ? NaN : value);
  }
  return shape;
}

function hasShape(options: Options | undefined, shape: readonly unknown[]): boolean {
  if (options === undefined) return shape.length === 0;
  let at = 0;
  for (const name in options) {
    if (shapesCodec(name) && (shape[at++] !== name || shape[at++] !== options[name])) return false;
  }
  return at === shape.length;
}

/** A handle's recent formats, so that a repeated call makes no new codec and keeps its decoder's work. */
export class FormatCache {
  #first: Entry | undefined;
  readonly #codecs: CodecTable | undefined;
  readonly #maxFrameSize: number | undefined;

  constructor(codecs: CodecTable | undefined, maxFrameSize: number | undefined) {
    this.#codecs = codecs;
    this.#maxFrameSize = maxFrameSize;
  }

  get(format: unknown, options: object | undefined): Prepared {
    for (let entry = this.#first, count = 1; entry !== undefined; entry = entry.next) {
      if (entry.format === format && hasShape(options as Options, entry.shape)) return entry;
      if (++count === MOST_ENTRIES) entry.next = undefined;
    }
    return this.#add(format, options as Options);
  }

  #add(format: unknown, options: Options | undefined): Entry {
    const shape = shapeOf(options);
    const isPlain = options === undefined || (shape.length === 0 && options?.constructor === Object);
    const codec = (isPlain ? resolvePlainFormat : resolveFormat)(format, options, this.#codecs);
    const limit =
      checkLimit("maxFrameSize", options?.maxFrameSize ?? codec.maxFrameSize) ??
      this.#maxFrameSize ??
      codec.defaultMaxFrameSize ??
      DEFAULT_MAX_FRAME_SIZE;
    const reader = new Reader(codec, codec.name ?? (typeof format === "string" ? format : "custom"), limit);
    return (this.#first = { format, shape, codec, reader, next: this.#first });
  }
}
