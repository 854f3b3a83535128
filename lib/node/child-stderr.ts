import type { Socket } from "node:net";
import { Readable } from "node:stream";

/** How much is taken in for a reader that has not started yet. Then the child has to wait. */
const MOST_UNREAD = 16 * 1024 * 1024;

/**
 * A child's piped stderr. Node's own stream blocks the child while nobody reads it, and is emptied when the child exits.
 * This one keeps what comes before the first read, and from then on passes its reader's backpressure to the pipe.
 */
export class ChildStderr extends Readable {
  readonly #pipe: Socket;
  #started = false;
  /** `#early[0, #kept)` came before the first read. */
  #early = Buffer.alloc(0);
  #kept = 0;
  #pipeEnded = false;

  constructor(pipe: Socket) {
    super();
    this.#pipe = pipe;
    pipe.on("error", (error) => this.destroy(error));
    pipe.on("data", (chunk: Buffer) => {
      if (!this.#started) this.#keep(chunk);
      else if (!this.push(chunk)) pipe.pause();
    });
    pipe.on("end", () => {
      this.#pipeEnded = true;
      if (this.#started) this.push(null);
    });
  }

  /** By this Node finds the descriptor, when the stream is given to another child as its `stdio`. */
  get _handle(): unknown {
    return (this.#pipe as { _handle?: unknown })._handle;
  }

  ref(): this {
    this.#pipe.ref();
    return this;
  }

  unref(): this {
    this.#pipe.unref();
    return this;
  }

  override _read(): void {
    this.#pipe.resume();
    if (this.#started) return;
    this.#started = true;
    if (this.#kept > 0) this.push(this.#early.subarray(0, this.#kept));
    this.#early = Buffer.alloc(0);
    if (this.#pipeEnded) this.push(null);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#pipe.destroy();
    done(error);
  }

  /** One array holds it all, since a log comes in many small pieces. */
  #keep(chunk: Buffer): void {
    const size = this.#kept + chunk.length;
    if (size >= MOST_UNREAD) this.#pipe.pause();
    if (size > this.#early.length) {
      this.#early = Buffer.concat([this.#early], Math.max(size, Math.min(2 * size, MOST_UNREAD)));
    }
    this.#kept += chunk.copy(this.#early, this.#kept);
  }
}
