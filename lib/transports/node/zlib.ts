import { hasMethods } from "../../base/check.js";
import { closesAfterFinish, File, isFile } from "./file.js";
import { Http1Message, isHttp1 } from "./http1.js";
import { Http2Message, isHttp2 } from "./http2.js";
import { NodeStream } from "./node-stream.js";
import { type Callback, closedEarly, inputEnded, outputEnded, outputFinished, type Stream } from "./stream.js";

export function isZlib(stream: unknown): boolean {
  return hasMethods<{ flush(): void; reset(): void }>(stream, "flush", "reset");
}

/** `pipe` listens for `unpipe` on its destination, and `pipeline` for `drain` if it feeds one from an iterable. */
export function isPipedInto(stream: Stream): boolean {
  return stream.listenerCount("unpipe") + stream.listenerCount("drain") > 0;
}

export function destinationsOf(stream: Stream): Stream[] {
  // Readable-stream 3 keeps a single one outside an array.
  return [stream._readableState?.pipes ?? []].flat();
}

/** A zlib stream that is only read. `pipe` would leave the file or HTTP message that feeds it stalled and open. */
export class ZlibReader extends NodeStream {
  /** On bad data, `pipe` lets go before the handle hears the error. */
  protected override watch(): void {
    this.hear(this.source, "unpipe", (feeder: Stream) => this.source.destroyed && releaseFeeder(feeder));
  }

  protected override abort(): void {
    this.source.on("unpipe", releaseFeeder);
    super.abort();
  }
}

function releaseFeeder(feeder: Stream): void {
  const Kind = isFile(feeder) ? File : isHttp2(feeder) ? Http2Message : isHttp1(feeder) && Http1Message;
  if (Kind && destinationsOf(feeder).length === 0) new Kind(feeder, true, false).destroy();
}

/** A zlib stream that is piped onward. It emits `finish` before its last bytes, and stalls if a destination fails. */
export class ZlibWriter extends NodeStream {
  /** Where it and each transform after it, such as a cipher, lead. A pipe is taken apart as it finishes. */
  readonly #pipes = new Map<Stream, Stream[]>();
  #done: Callback | undefined;

  protected override watch(from = this.source): void {
    const check = (): unknown => this.#isThrough() && this.#done?.();
    this.#pipes.set(from, [...destinationsOf(from)]);
    this.hear(from, "end", check);
    for (const to of destinationsOf(from)) {
      this.hear(to, "error", (error) => this.lost(error));
      this.hear(to, "finish", check);
      this.hear(to, "close", () => (outputFinished(to) ? check() : this.lost(closedEarly())));
      if ("_transform" in to && destinationsOf(to).length > 0 && !this.#pipes.has(to)) this.watch(to);
    }
  }

  protected override isCutOff(): boolean {
    return this.source.destroyed && !this.source.readableEnded;
  }

  protected override whenFinished(done: Callback): boolean | undefined {
    this.#done = done;
    return this.#isThrough();
  }

  /** It closes at its own end, before its destinations have finished. */
  protected override lost(cause?: Error | null): void {
    if (cause || !this.#done || !this.source.readableEnded) super.lost(cause);
  }

  /** Whether a stream has dealt with all that it was given. A destination that was not ended is meant to stay open. */
  #isThrough(stream = this.source): boolean | undefined {
    const onward = this.#pipes.get(stream);
    if (onward) return inputEnded(stream) && onward.every((to) => !outputEnded(to) || this.#isThrough(to));
    return closesAfterFinish(stream) ? stream.closed : outputFinished(stream);
  }
}
