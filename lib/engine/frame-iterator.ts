import { checkCallback } from "../base/check.js";
import { isMore, type More } from "../framing/codec.js";
import { type BadFrameError, type FrameTooLargeError, isHandleError } from "../base/errors.js";
import type { Framer, Reader } from "../framing/framer.js";
import { rejection } from "../base/promises.js";
import type { ReadQueue, ReadTask } from "./read-queue.js";
import { checkWaitOptions, type WaitOptions } from "./waiter.js";

/** What iterators over frames take. `timeout` counts for each step. */
export interface IterateOptions extends WaitOptions {
  /** Hears each recoverable error, and the loop goes on. Without it, such an error ends the loop. */
  readonly onBadFrame?: (error: BadFrameError | FrameTooLargeError) => void;
}

/** An async iterator that leaves the handle open when it is left. */
export interface FrameIterator<T> {
  /** The next item. After a timeout or a recoverable error it may be called again. */
  next(): Promise<IteratorResult<T, undefined>>;
  /** Finishes the iterator. A `next` that is still waiting resolves as done and has consumed nothing. */
  return(): Promise<IteratorResult<T, undefined>>;
  /** Gives the iterator itself. */
  [Symbol.asyncIterator](): FrameIterator<T>;
}

export function done(): IteratorReturnResult<undefined> {
  return { value: undefined, done: true };
}

/**
 * A result made by the runtime, which optimises the array away. A literal would not do: if a loop starts during a
 * major collection, V8 takes its objects for long-lived and allocates all later ones so, which halves the speed.
 */
function yielded<T>(value: T): IteratorYieldResult<T> {
  return [value].values().next() as IteratorYieldResult<T>;
}

/** Written by hand, since an async generator costs several promises a step. */
abstract class Iteration<Frame, Item> implements FrameIterator<Item>, ReadTask<IteratorResult<Item, undefined>> {
  protected readonly reader: Reader<Frame>;
  readonly #queue: ReadQueue;
  readonly #options: IterateOptions | undefined;
  readonly #signal: AbortSignal | undefined;
  #finished = false;

  constructor(queue: ReadQueue, reader: Reader<Frame>, options: IterateOptions | undefined) {
    checkWaitOptions(options);
    checkCallback("onBadFrame", options?.onBadFrame);
    this.reader = reader;
    this.#queue = queue;
    this.#options = options;
    this.#signal = options?.signal;
  }

  get awaited(): string {
    return `a ${this.reader.name} frame`;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Item, undefined>> {
    if (this.#finished) return Promise.resolve(done());
    if (this.#signal?.aborted) return rejection(this.#signal.reason);
    return this.#queue.run(this, this.#options);
  }

  return(): Promise<IteratorResult<Item, undefined>> {
    this.#finished = true;
    this.#queue.withdraw(this, done());
    return Promise.resolve(done());
  }

  attempt(framer: Framer): IteratorResult<Item, undefined> | More {
    while (!this.#finished) {
      const before = framer.input.progress;
      let frame: Frame | More;
      try {
        frame = framer.read(this.reader);
      } catch (error) {
        this.#skip(error, framer.input.progress > before || framer.dropping);
        continue;
      }
      if (isMore(frame)) return frame;
      if (framer.input.progress !== before) return yielded(this.item(frame, framer));
      if (!framer.input.ended || framer.buffered > 0) {
        throw new TypeError(`The ${this.reader.name} decoder consumed no input, so iterating would never end`);
      }
      this.#finished = true;
    }
    return done();
  }

  /** The item that starts with `frame`. */
  protected abstract item(frame: Frame, framer: Framer): Item;

  /** Throws an error that does not let the loop finish or go on. */
  #skip(error: unknown, progressed: boolean): void {
    if (isHandleError(error, "END_OF_STREAM")) {
      this.#finished = true;
      return;
    }
    const onBadFrame = this.#options?.onBadFrame;
    const badFrame = isHandleError(error, "BAD_FRAME") || isHandleError(error, "FRAME_TOO_LARGE");
    if (!onBadFrame || !badFrame || !error.recoverable || !progressed) throw error;
    onBadFrame(error);
    const { refusal } = this.#queue;
    if (refusal) throw refusal;
    if (this.#signal?.aborted) throw this.#signal.reason;
  }
}

export class Frames<T> extends Iteration<T, T> {
  protected item(frame: T): T {
    return frame;
  }
}

export class Batches<T> extends Iteration<T, T[]> {
  protected item(first: T, framer: Framer): T[] {
    const batch = [first];
    framer.readAtHand(this.reader, batch);
    return batch;
  }
}
