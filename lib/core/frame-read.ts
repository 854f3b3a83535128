import type { More } from "./codec.js";
import type { Framer, Reader } from "./framer.js";
import type { ReadTask } from "./read-queue.js";

/** Reads or peeks one frame. It holds no state, so any number of calls may share it. */
export class FrameRead<T> implements ReadTask<T> {
  readonly #reader: Reader<T>;
  readonly #peek: boolean;

  constructor(reader: Reader<T>, peek: boolean) {
    this.#reader = reader;
    this.#peek = peek;
  }

  get awaited(): string {
    return `a ${this.#reader.name} frame`;
  }

  attempt(framer: Framer): T | More {
    return this.#peek ? framer.peek(this.#reader) : framer.read(this.#reader);
  }
}
