import { newArray } from "../base/short-lived.js";
import type { Decoder, Run } from "./codec.js";
import type { DecoderInput, Memory } from "./decoder-input.js";

/** Frames that were decoded ahead. Their bytes stay unread until they are taken, one by one or as a batch. */
export class FrameRun<T> implements Run<T> {
  readonly to: number;
  readonly frames: T[];
  /** The count of frames that are consumed. */
  taken = 0;
  readonly #input: DecoderInput;
  /** The index at which each frame ends. A batch needs none. */
  readonly #ends: number[] | undefined;
  /** The indexes at which the frames that are left begin and end. */
  #start: number;
  #end: number;
  #memory: Memory;
  /** What was remembered with a frame, by its index. Most runs have none. */
  #memories: Memory[] | undefined;

  /** Decodes what ends within `reach` bytes of the cursor. Frames that go to a `batch` are consumed at once. */
  constructor(decoder: Decoder<T>, input: DecoderInput, reach: number, batch?: T[]) {
    const { start } = input;
    this.to = start + Math.min(reach, input.available);
    this.frames = batch ?? newArray();
    this.#input = input;
    this.#ends = batch ? undefined : newArray();
    this.#start = this.#end = start;
    this.#memory = input.memory;
    decoder.decodeRun?.(input, this);
    input.rewind();
    if (this.#end > input.bytes.length) throw this.#misplaced(this.#end);
    if (batch) input.commit(this.#end - start, this.#memory);
  }

  add(frame: T, end: number): void {
    const { frames } = this;
    const ends = this.#ends;
    const { memory } = this.#input;
    if (!(end > this.#end)) throw this.#misplaced(end);
    if (ends !== undefined) {
      if (memory !== this.#memory) (this.#memories ??= [])[frames.length] = memory;
      ends.push(end);
    }
    frames.push(frame);
    this.#memory = memory;
    this.#end = end;
  }

  /** The bytes that the next `count` frames take, for a count from 1. */
  sizeOf(count: number): number {
    return (this.#ends as number[])[this.taken + count - 1] - this.#start;
  }

  /** Consumes the next `count` frames. */
  take(count: number): void {
    const size = this.sizeOf(count);
    const memories = this.#memories;
    let memory: Memory;
    if (memories !== undefined) for (let at = 0; at < count; at++) memory = memories[this.taken + at] ?? memory;
    this.taken += count;
    this.#start += size;
    if (memory === undefined) this.#input.consume(size);
    else this.#input.commit(size, memory);
  }

  #misplaced(end: number): TypeError {
    return new TypeError(`The ${this.#input.format} decoder ended a frame of a run at the wrong index ${end}`);
  }
}
