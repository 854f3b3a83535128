import { watchAbort } from "../base/abort.js";
import { checkCallback, checkFlag, checkLimit, checkOptions } from "../base/check.js";
import type { Codec } from "../framing/codec.js";
import { BufferOverflowError, EndOfStreamError, isHandleError } from "../base/errors.js";
import { Fifo } from "../base/fifo.js";
import { done, type FrameIterator, type IterateOptions } from "../engine/frame-iterator.js";
import { ignore, quiet, rejection } from "../base/promises.js";
import type { ChannelHost } from "../engine/channel-host.js";
import { Timer } from "../base/timer.js";
import { checkWait, deadlineError, type WaitHost, WaitList, Waiter, type WaitOptions } from "../engine/waiter.js";
import { Requests } from "./requests.js";

/** What `handle.channel` takes. */
export interface ChannelOptions<Read, Write = Read> {
  /** Whether a message answers a request. It goes to the oldest for which this holds. Default: always. */
  readonly isReply?: (message: Read, request: Write) => boolean;
  /** How many messages may wait for `read` before the channel stops reading. Default: 1,024. */
  readonly maxQueued?: number;
  /** How many requests may stay unanswered after their callers gave up, before more are refused. Default: 65,536. */
  readonly maxAbandoned?: number;
  /** The largest payload read. Default: the format's, or else the handle's. */
  readonly maxFrameSize?: number;
  /** On a message transport, sends text messages instead of binary ones. Default: as for `handle.write`. */
  readonly text?: boolean;
}

type SendOptions = WaitOptions & { readonly text?: boolean };

/** What a channel needs of a handle. */
interface ChannelHandle {
  readonly buffered: number;
  readonly stats: { readonly framesWritten: number };
  readonly closed: Promise<Error | undefined>;
  frames<T>(codec: Codec<T, never>, options: IterateOptions & { readonly maxFrameSize?: number }): FrameIterator<T>;
  write<T>(codec: Codec<unknown, T>, value: T, options?: SendOptions): Promise<void>;
  end(options?: WaitOptions): Promise<void>;
  close(options?: WaitOptions): Promise<void>;
  destroy(reason?: unknown): void;
}

/** How long requests wait behind a full inbox that nobody reads. */
const LONGEST_STALL = 1000;

/**
 * A typed view of a handle's messages. It reads from the handle only while a `read` waits or a request is
 * unanswered, so between those the handle may be read directly.
 */
export class Channel<Read, Write = Read> {
  readonly #handle: ChannelHandle;
  readonly #writeCodec: Codec<unknown, Write>;
  readonly #openFrames: () => FrameIterator<Read>;
  readonly #isReply: ((message: Read, request: Write) => boolean) | undefined;
  readonly #maxQueued: number;
  readonly #maxAbandoned: number;
  readonly #text: boolean | undefined;
  readonly #timeout: number | undefined;
  readonly #host: Required<WaitHost<string>> = {
    expired: ({ task }, timeout) => deadlineError("read", timeout, task, this.#handle.buffered),
    cancelled: () => this.#update(),
  };
  readonly #requests = new Requests<Write>(this.#host);
  readonly #reads = new WaitList<string>();
  /** The messages and bad frames that no request took and no read waited for. */
  readonly #inbox = new Fifo<Promise<Read>>();
  /** Dropped when its waiting step is withdrawn. */
  #frames: FrameIterator<Read> | undefined;
  #pulling = false;
  #stall: Timer | undefined;
  #readable: ReadableStream<Read> | undefined;
  #writable: WritableStream<Write> | undefined;

  /** Use `handle.channel`. */
  constructor(
    handle: ChannelHandle,
    readCodec: Codec<Read, never>,
    writeCodec: Codec<unknown, Write>,
    options: ChannelOptions<Read, Write> | undefined,
    { settings }: ChannelHost,
  ) {
    const { isReply, maxQueued, maxAbandoned, maxFrameSize, text } = checkOptions(options) ?? {};
    const onBadFrame = (error: Error): void => {
      this.#dispatch(error, true);
      this.#update();
    };
    this.#handle = handle;
    this.#writeCodec = writeCodec;
    this.#openFrames = () => handle.frames(readCodec, { timeout: Infinity, maxFrameSize, onBadFrame });
    this.#frames = this.#openFrames();
    this.#isReply = checkCallback("isReply", isReply);
    this.#maxQueued = Math.max(1, checkLimit("maxQueued", maxQueued) ?? 1024);
    this.#maxAbandoned = checkLimit("maxAbandoned", maxAbandoned) ?? 65_536;
    this.#text = checkFlag("text", text);
    this.#timeout = settings.readTimeout;
  }

  /** The next message that is not a reply. A timeout or an abort loses none. */
  read(options?: WaitOptions): Promise<Read> {
    try {
      checkWait(options);
    } catch (error) {
      return rejection(error);
    }
    const message =
      this.#inbox.shift() ??
      new Waiter<string, Read>(this.#reads, "a message").bound(
        this.#host,
        options?.timeout ?? this.#timeout,
        options?.signal,
      );
    this.#update();
    return message;
  }

  /** Sends a message that has no reply, and resolves on drain. A timeout or an abort ends the wait, not the message. */
  write(value: Write, options?: WaitOptions): Promise<void> {
    const text = this.#text;
    return this.#handle.write(this.#writeCodec, value, text === undefined ? options : { text, ...options });
  }

  /**
   * Sends a request at once, and resolves to its reply. After a timeout (default: the handle's `readTimeout`) or an
   * abort it keeps its place, and its reply is dropped. One that could not be queued takes no place.
   */
  request(value: Write, options?: WaitOptions): Promise<Read> {
    const requests = this.#requests;
    const limit = this.#maxAbandoned;
    try {
      checkWait(options);
    } catch (error) {
      return rejection(error);
    }
    if (requests.unanswered - requests.waiting > limit) {
      const message = `More than ${limit} abandoned requests are still unanswered; see \`maxAbandoned\``;
      return rejection(new BufferOverflowError(message, { limit, recoverable: true }));
    }
    // The counter tells at once whether the frame was queued. The promise would tell too late.
    const before = this.#handle.stats.framesWritten;
    const written = this.write(value, options?.timeout === undefined ? undefined : { timeout: Infinity });
    if (this.#handle.stats.framesWritten === before) return written as Promise<never>;
    const reply = requests.add(value, written, options?.timeout ?? this.#timeout, options?.signal);
    this.#update();
    return reply as Promise<Read>;
  }

  /** Iterates over what `read` gives, up to the clean end. Leaving the loop loses nothing and closes nothing. */
  [Symbol.asyncIterator](): FrameIterator<Read> {
    const left = new AbortController();
    const { signal } = left;
    // Keeps the signal's listener in place between steps.
    watchAbort(signal, ignore);
    const iterator: FrameIterator<Read> = {
      next: () =>
        this.read({ signal }).then(
          (value) => ({ value, done: false }),
          (error: unknown) =>
            error === signal.reason || isHandleError(error, "END_OF_STREAM") ? done() : rejection(error),
        ),
      return: () => (left.abort(), Promise.resolve(done())),
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  /**
   * What `read` gives, as a stream that reads none ahead. Cancelling it loses no message and leaves the handle open.
   * After a cancel or an error, this gives a new stream.
   */
  get readable(): ReadableStream<Read> {
    if (this.#readable) return this.#readable;
    const cancelled = new AbortController();
    const { signal } = cancelled;
    const stream: ReadableStream<Read> = new ReadableStream<Read>(
      {
        pull: (controller) =>
          this.read({ signal }).then(
            (message) => {
              if (stream.locked && !signal.aborted) controller.enqueue(message);
              else if (this.#reads.first) this.#reads.first.resolve(message);
              else this.#inbox.unshift(Promise.resolve(message));
              this.#update();
            },
            (error: unknown) => {
              if (signal.aborted) return;
              if (isHandleError(error, "END_OF_STREAM")) return controller.close();
              this.#readable = undefined;
              throw error;
            },
          ),
        cancel: () => {
          this.#readable = undefined;
          cancelled.abort();
        },
      },
      { highWaterMark: 0 },
    );
    return (this.#readable = stream);
  }

  /** `write`, as a stream. Closing it calls `end`, and aborting it calls `destroy`. */
  get writable(): WritableStream<Write> {
    return (this.#writable ??= new WritableStream<Write>({
      write: (value, { signal }) => this.write(value, { signal }),
      close: () => this.end(),
      abort: (reason) => this.destroy(reason),
    }));
  }

  /** The handle's `closed`. */
  get closed(): Promise<Error | undefined> {
    return this.#handle.closed;
  }

  /** Flushes and half-closes the handle. Replies can still arrive. */
  end(options?: WaitOptions): Promise<void> {
    return this.#handle.end(options);
  }

  /** Flushes and closes the handle. Waiting reads and requests reject. */
  close(options?: WaitOptions): Promise<void> {
    return this.#handle.close(options);
  }

  /** Destroys the handle. Waiting reads and requests reject. */
  destroy(reason?: unknown): void {
    this.#handle.destroy(reason);
  }

  /** Starts or withdraws the read on the handle, and the stall timer, to fit what is waited for. */
  #update(): void {
    const requests = this.#requests;
    const limit = this.#maxQueued;
    const full = this.#inbox.length >= limit;
    if (full && requests.waiting > 0) {
      this.#stall ??= new Timer(LONGEST_STALL, () => {
        const message = `A reply is stuck behind ${limit} messages that nobody reads; see \`maxQueued\``;
        requests.rejectAll(new BufferOverflowError(message, { limit, recoverable: true }));
        this.#update();
      });
    } else {
      this.#stall?.cancel();
      this.#stall = undefined;
    }
    if (this.#reads.first || (requests.unanswered > 0 && !full)) {
      if (this.#pulling) return;
      this.#pulling = true;
      (this.#frames ??= this.#openFrames()).next().then(this.#pulled, this.#failed);
    } else if (this.#pulling) {
      const frames = this.#frames;
      this.#frames = undefined;
      void frames?.return();
    }
  }

  readonly #pulled = (step: IteratorResult<Read, undefined>): void => {
    if (step.done && this.#frames) return this.#failed(new EndOfStreamError("The input ended before the next message"));
    if (!step.done) this.#dispatch(step.value, false);
    this.#pulling = false;
    this.#update();
  };

  /** Reading stops here until the next call, which meets the same error unless the handle was mended. */
  readonly #failed = (error: unknown): void => {
    this.#frames = undefined;
    this.#requests.loseTrack(error);
    this.#reads.rejectAll(error);
    this.#update();
    this.#pulling = false;
  };

  /** Hands a message, or a skipped frame's error, to a request, to a read or to the inbox. */
  #dispatch(outcome: unknown, failed: boolean): void {
    const isReply = this.#isReply;
    const requests = this.#requests;
    try {
      if (failed && isReply) requests.loseTrack(outcome);
      else if (requests.answer(outcome, failed, isReply?.bind(undefined, outcome as Read))) return;
    } catch (error) {
      requests.loseTrack(error);
    }
    const read = this.#reads.first;
    if (!read) this.#inbox.push(failed ? quiet(rejection(outcome)) : Promise.resolve(outcome as Read));
    else if (failed) read.reject(outcome);
    else read.resolve(outcome);
  }
}
