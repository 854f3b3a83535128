import { hasMethods } from "../../base/check.js";
import { closesAfterFinish, File, isFile } from "./file.js";
import { Http1Message, isHttp1 } from "./http1.js";
import { NodeStream } from "./node-stream.js";
import { type Callback, closedEarly, outputEnded, outputFinished, type Stream } from "./stream.js";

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

/** Whether a destination has dealt with all that it was given. One that was not ended is meant to stay open. */
function isDone(destination: Stream): boolean | undefined {
  if (!outputEnded(destination)) return true;
  return closesAfterFinish(destination) ? destination.closed : outputFinished(destination);
}

/** A zlib stream that is only read. `pipe` would leave the file or HTTP message that feeds it stalled and open. */
export class ZlibReader extends NodeStream {
  protected override abort(): void {
    this.source.on("unpipe", (feeder: Stream) => {
      const Kind = isFile(feeder) ? File : isHttp1(feeder) && Http1Message;
      if (Kind && destinationsOf(feeder).length === 0) new Kind(feeder, true, false).destroy();
    });
    super.abort();
  }
}

/** A zlib stream that is piped onward. It emits `finish` before its last bytes, and stalls if a destination fails. */
export class ZlibWriter extends NodeStream {
  readonly #destinations = [...destinationsOf(this.source)];
  #done: Callback | undefined;

  protected override watch(): void {
    const check = (): unknown => this.#isThrough() && this.#done?.();
    this.hear(this.source, "end", check);
    for (const destination of this.#destinations) {
      this.hear(destination, "error", (error) => this.lost(error));
      this.hear(destination, "finish", check);
      this.hear(destination, "close", () => (outputFinished(destination) ? check() : this.lost(closedEarly())));
    }
  }

  protected override whenFinished(done: Callback): boolean | undefined {
    this.#done = done;
    return this.#isThrough();
  }

  /** It closes at its own end, before its destinations have finished. */
  protected override lost(cause?: Error | null): void {
    if (cause || !this.#done || !this.source.readableEnded) super.lost(cause);
  }

  #isThrough(): boolean | undefined {
    return this.source.readableEnded && this.#destinations.every(isDone);
  }
}
