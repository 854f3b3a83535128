import type { Bytes } from "../../base/bytes.js";
import { hasMethods } from "../../base/check.js";
import { isHandleError } from "../../base/errors.js";
import { ignore, quiet } from "../../base/promises.js";
import type { Receiver, StringTaker, Transport } from "../../engine/transport.js";
import { type HttpMessage, isCutOff, watchCarrier } from "./http-message.js";
import { linger } from "./linger.js";

/** The shape of a Node `Readable`. */
export interface NodeReadableLike {
  on(event: string, listener: () => void): unknown;
  read(): unknown;
  pause(): unknown;
}

/** The shape of a Node `Writable`. */
export interface NodeWritableLike {
  on(event: string, listener: () => void): unknown;
  write(chunk: Uint8Array): unknown;
  end(): unknown;
}

type Callback = (error?: Error | null) => void;
type Chunk = Uint8Array | string;

/** What is used of a stream. A member is touched only if the stream has the side that it belongs to. */
interface Stream extends HttpMessage {
  on(event: string, listener: (value: never) => void): unknown;
  once(event: string, listener: () => void): unknown;
  off(event: string, listener: (value: never) => void): unknown;
  destroy(): void;
  readonly destroyed: boolean;
  readonly errored?: Error | null;
  readonly fd?: number;

  read(): Chunk | null;
  pause(): void;
  resume(): void;
  readableFlowing: boolean | null;
  readonly readableEnded: boolean;
  readonly readableEncoding: string | null;

  write(chunk: Chunk, encoding: "utf8" | undefined, callback: Callback): void;
  end(callback?: Callback): void;
  readonly writable: boolean;
  readonly writableLength: number;
  readonly writableEnded: boolean;
  readonly writableFinished: boolean;

  allowHalfOpen?: boolean;
  readonly connecting?: boolean;
  unref?(): void;
  resetAndDestroy?(): void;
}

interface NodeGlobals {
  Buffer: { from(text: string, encoding: string): Uint8Array };
}

export function isNodeReadable(value: unknown): value is NodeReadableLike {
  return hasMethods<NodeReadableLike>(value, "on", "read", "pause");
}

export function isNodeWritable(value: unknown): value is NodeWritableLike {
  return hasMethods<NodeWritableLike>(value, "on", "write", "end");
}

/** Whether a stream is the process's stdout or stderr, which outlive any handle. */
function isStandardOutput({ fd }: Stream): boolean {
  return fd === 1 || fd === 2;
}

/** Which sides of a stream are meant for use. The standard streams can be duplexes that work one way only. */
export function sidesOf(source: unknown): [reads: boolean, writes: boolean] {
  const stream = source as Stream;
  const reads = isNodeReadable(source);
  const writes = isNodeWritable(source);
  if (!reads || !writes) return [reads, writes];
  return [!isStandardOutput(stream), stream.fd !== 0 && !stream.writableEnded];
}

function closedEarly(): Error {
  return new Error("the stream was closed before its end");
}

/** One or both sides of a Node stream. A class, since a server holds one for each connection. */
export class NodeStream implements Transport, StringTaker {
  readonly source: Stream;
  readonly #reads: boolean;
  readonly #writes: boolean;
  readonly #allowedHalfOpen: boolean | undefined;
  #receiver!: Receiver;
  #paused = false;
  /** Settles the `write` or `end` under way. */
  #settle: Callback | undefined;
  /** The calls of `write` and `end` that the stream has not called back for. */
  #unanswered = 0;
  #callback: Callback | undefined;

  constructor(stream: NodeReadableLike | NodeWritableLike, reads: boolean, writes: boolean) {
    this.source = stream as Stream;
    this.#reads = reads;
    this.#writes = writes;
    this.#allowedHalfOpen = this.source.allowHalfOpen;
  }

  /** Holds for a socket, which encodes a short string on its stack. Other streams may pass strings on as they are. */
  get takesStrings(): boolean {
    return this.source.resetAndDestroy !== undefined;
  }

  start(receiver: Receiver): void {
    const stream = this.source;
    this.#receiver = receiver;
    if (this.#allowedHalfOpen === false) stream.allowHalfOpen = true;
    this.#listen("on");
    if (this.#reads && stream.readableEnded) receiver.end();
    if (stream.destroyed || stream.errored) this.#onClose(stream.errored);
    else if (this.#reads && !this.#paused) stream.resume();
  }

  pause(): void {
    this.#paused = true;
    this.source.pause();
  }

  resume(): void {
    this.#paused = false;
    this.source.resume();
  }

  write(chunk: Bytes | string): Promise<void> | void {
    const stream = this.source;
    if (isCutOff(stream)) throw closedEarly();
    stream.write(chunk, typeof chunk === "string" ? "utf8" : undefined, this.#expectAnswer());
    if (stream.writableLength !== 0 || stream.destroyed || stream.errored) return this.#wait();
  }

  end(): Promise<void> | void {
    if (this.source.writableFinished) return;
    if (isCutOff(this.source)) throw closedEarly();
    const finished = quiet(this.#wait());
    this.source.end(this.#expectAnswer());
    return finished;
  }

  async close(): Promise<void> {
    const stream = this.source;
    if (isStandardOutput(stream)) return this.#listen("off");
    if (stream.destroyed || stream.errored || stream.connecting) return this.destroy();
    // Input is dropped from here on, or a peer that waits to write would never get to the end.
    if (this.#reads) this.resume();
    if (this.#reads && stream.unref) {
      // Closing a socket with input still to come resets it, which can cost the peer what it has not read yet.
      this.#release();
      stream.end();
      stream.unref();
      return linger(stream, () => stream.destroy());
    }
    try {
      await this.end();
    } finally {
      // A finished writable releases itself, and an HTTP request still has its response to get.
      this.#release();
      if (this.#reads) stream.destroy();
    }
  }

  destroy(reason?: Error): void {
    const stream = this.source;
    this.#release();
    this.#settle?.(reason ?? closedEarly());
    if (isStandardOutput(stream)) return;
    try {
      // A reset passes a failure on to the peer. Node leaks the descriptor if it comes during a shutdown.
      if (isHandleError(reason, "TRANSPORT") && stream.writable && !stream.connecting) stream.resetAndDestroy?.();
    } catch {
      // Only plain TCP can be reset.
    }
    stream.destroy();
  }

  detach(): void {
    const stream = this.source;
    this.#listen("off");
    if (this.#allowedHalfOpen === false) stream.allowHalfOpen = false;
    if (!this.#reads) return;
    stream.pause();
    // As in a new stream, the next `data` listener starts the flow.
    stream.readableFlowing = null;
  }

  readonly #onData = (chunk: Chunk): void => {
    const encoding = typeof chunk === "string" && this.source.readableEncoding;
    // Node resumes a child's output when the child exits.
    if (this.#paused) this.source.pause();
    this.#receiver.data(encoding ? (globalThis as NodeGlobals).Buffer.from(chunk, encoding) : chunk);
  };

  readonly #onEnd = (): void => this.#receiver.end();

  /** Hears `error` and `close`. A socket passes a boolean with the latter. */
  readonly #onClose = (cause?: Error | boolean | null): void => {
    const stream = this.source;
    const cutShort = this.#reads && !stream.readableEnded;
    const error = (cause !== true && cause) || stream.errored || (cutShort ? closedEarly() : undefined);
    if (cutShort) {
      stream.off("data", this.#onData);
      for (let chunk; (chunk = stream.read()) !== null;) this.#onData(chunk);
    }
    this.#settle?.(error ?? closedEarly());
    if (error) this.#receiver.fail(error);
    else if (this.#writes && !stream.writableFinished) this.#receiver.stopWrites();
  };

  #listen(method: "on" | "off"): void {
    const stream = this.source;
    stream[method]("error", this.#onClose);
    stream[method]("close", this.#onClose);
    if (!this.#reads) return;
    stream[method]("end", this.#onEnd);
    stream[method]("data", this.#onData);
  }

  /** An error may still be on its way, and would be thrown if nothing listened. */
  #release(): void {
    this.#listen("off");
    this.source.off("error", ignore);
    this.source.on("error", ignore);
  }

  /** Gives the same callback each time, since Node schedules a tick for every new one. */
  #expectAnswer(): Callback {
    this.#unanswered++;
    return (this.#callback ??= this.#answered.bind(this));
  }

  #answered(error?: Error | null): void {
    if (--this.#unanswered === 0 || error) this.#settle?.(error);
  }

  /** A socket that is destroyed with bytes unsent calls back without an error, so the callback proves nothing. */
  #wait(): Promise<void> {
    return new Promise((resolve, reject) => {
      const stream = this.source;
      const unwatch = watchCarrier(stream, () => this.#settle?.(closedEarly()));
      this.#settle = (error): void => {
        this.#settle = undefined;
        unwatch?.();
        const isLost = isCutOff(stream) || (stream.destroyed && !stream.writableFinished);
        if (error || isLost) reject(stream.errored ?? error ?? closedEarly());
        else resolve();
      };
    });
  }
}
