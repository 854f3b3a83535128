import { hasMethods } from "../../base/check.js";
import { NodeStream } from "./node-stream.js";
import { type Callback, closedEarly, type Stream } from "./stream.js";

export function isZlib(stream: unknown): boolean {
  return hasMethods<{ flush(): void; reset(): void }>(stream, "flush", "reset");
}

/** `pipe` listens for `unpipe` on its destination, and `pipeline` for `drain` if it feeds one from an iterable. */
export function isPipedInto(stream: Stream): boolean {
  return stream.listenerCount("unpipe") + stream.listenerCount("drain") > 0;
}

export function destinationsOf(stream: Stream): Stream[] {
  return stream._readableState?.pipes ?? [];
}

/** A zlib stream that is piped onward. It emits `finish` before its last bytes, and stalls if a destination fails. */
export class PipedZlib extends NodeStream {
  #done: Callback | undefined;

  /** A destination is unpiped when it has finished, failed or closed, or at the end if it is to stay open. */
  protected override watch(): void {
    const zlib = this.source;
    for (const destination of destinationsOf(zlib)) {
      this.hear(destination, "unpipe", (source) => {
        if (source !== zlib) return;
        const failed = destination.errored || (destination.destroyed && !destination.writableFinished);
        if (failed) super.lost(destination.errored ?? closedEarly());
        else this.#check();
      });
    }
    this.hear(zlib, "end", () => this.#check());
  }

  protected override whenFinished(done: Callback): boolean {
    this.#done = done;
    return this.#isThrough();
  }

  /** It closes at its own end, before its destinations have finished. */
  protected override lost(cause?: Error | null): void {
    if (cause || !this.#done || !this.source.readableEnded) super.lost(cause);
  }

  #isThrough(): boolean {
    return this.source.readableEnded === true && destinationsOf(this.source).length === 0;
  }

  #check(): void {
    if (this.#isThrough()) this.#done?.();
  }
}
