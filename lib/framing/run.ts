import type { Decoder, Run } from "./codec.js";
import type { DecoderInput, Memory } from "./decoder-input.js";

/** Frames that were decoded ahead. Their bytes stay unread until they are taken, one by one or as a batch. */
export class FrameRun<T> implements Run<T> {
  readonly to: number;
  /** The count of frames that are not taken. */
  left: number;
  readonly #input: DecoderInput;
  readonly #frames: T[];
  /** Each frame's size. A batch needs none. */
  readonly #sizes: number[] | undefined;
  #end: number;
  #memory: Memory;
  /** What was remembered with a frame, by its index. Most runs have none. */
  #memories: Memory[] | undefined;

  /** Decodes what ends within `reach` bytes of the cursor. Frames that go to a `batch` are consumed at once. */
  constructor(decoder: Decoder<T>, input: DecoderInput, reach: number, batch?: T[]) {
    const { start } = input;
    this.to = start + Math.min(reach, input.available);
    this.#input = input;
    this.#frames = batch ?? [];
    this.#sizes = batch ? undefined : [];
    this.#end = start;
    this.#memory = input.memory;
    decoder.decodeRun?.(input, this);
    input.rewind();
    if (this.#end > input.bytes.length) throw this.#misplaced(this.#end);
    this.left = this.#frames.length;
    if (batch) input.commit(this.#end - start, this.#memory);
  }

  add(frame: T, end: number): void {
    const sizes = this.#sizes;
    const { memory } = this.#input;
    if (!(end > this.#end)) throw this.#misplaced(end);
    if (sizes !== undefined) {
      if (memory !== this.#memory) (this.#memories ??= [])[sizes.length] = memory;
      sizes.push(end - this.#end);
    }
    this.#frames.push(frame);
    this.#memory = memory;
    this.#end = end;
  }

  /** Consumes the next frame. */
  take(): T {
    const at = this.#frames.length - this.left--;
    const size = (this.#sizes as number[])[at];
    const memory = this.#memories?.[at];
    if (memory === undefined) this.#input.consume(size);
    else this.#input.commit(size, memory);
    return this.#frames[at];
  }

  #misplaced(end: number): TypeError {
    return new TypeError(`The ${this.#input.format} decoder ended a frame of a run at the wrong index ${end}`);
  }
}
