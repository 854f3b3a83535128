import { MORE } from "../framing/codec.js";
import { type BadFrameListener, DONE, type Framer, SKIPPED } from "../framing/framer.js";
import type { Reader } from "../framing/reader.js";

/** Written by hand, so that it goes on after an error or another `push`, where a generator would be finished. */
export class FramesAtHand<T> implements IterableIterator<T> {
  readonly #framer: Framer;
  readonly #reader: Reader<T>;
  readonly #onBadFrame: BadFrameListener | undefined;

  constructor(framer: Framer, reader: Reader<T>, onBadFrame: BadFrameListener | undefined) {
    this.#framer = framer;
    this.#reader = reader;
    this.#onBadFrame = onBadFrame;
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<T, undefined> {
    let frame;
    do frame = this.#framer.next(this.#reader, this.#onBadFrame);
    while (typeof frame === "symbol" && frame === SKIPPED);
    const done = typeof frame === "symbol" && (frame === MORE || frame === DONE);
    return { value: done ? undefined : frame, done } as IteratorResult<T, undefined>;
  }
}
