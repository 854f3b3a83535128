import type { Decoder, Run } from "./codec.js";
import type { DecoderInput, Memory } from "./decoder-input.js";

/** Frames that were decoded ahead. Their bytes stay unread until each is taken. */
export class FrameRun<T> implements Run<T> {
  readonly to: number;
  readonly #input: DecoderInput;
  readonly #frames: T[] = [];
  readonly #sizes: number[] = [];
  #next = 0;
  #end: number;
  #memory: Memory;
  /** What was remembered with a frame, by its index. Most runs have none. */
  #memories: Map<number, Memory> | undefined;

  /** Decodes what ends within `reach` bytes of the cursor, and leaves the input as it was. */
  constructor(decoder: Decoder<T>, input: DecoderInput, reach: number) {
    this.to = input.start + Math.min(reach, input.available);
    this.#input = input;
    this.#end = input.start;
    this.#memory = input.memory;
    decoder.decodeRun?.(input, this);
    input.rewind();
    if (this.#end > input.bytes.length) throw this.#misplaced(this.#end);
  }

  get left(): number {
    return this.#sizes.length - this.#next;
  }

  add(frame: T, end: number): void {
    const { memory } = this.#input;
    if (!(end > this.#end)) throw this.#misplaced(end);
    if (memory !== this.#memory) (this.#memories ??= new Map()).set(this.#sizes.length, (this.#memory = memory));
    this.#frames.push(frame);
    this.#sizes.push(end - this.#end);
    this.#end = end;
  }

  /** Consumes the next frame. */
  take(): T {
    const input = this.#input;
    const at = this.#next++;
    input.consume(this.#sizes[at]);
    if (this.#memories?.has(at)) {
      input.memory = this.#memories.get(at);
      input.commit();
    }
    return this.#frames[at];
  }

  #misplaced(end: number): TypeError {
    return new TypeError(`The ${this.#input.format} decoder ended a frame of a run at the wrong index ${end}`);
  }
}
