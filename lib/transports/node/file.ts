import { Timer } from "../../base/timer.js";
import { NodeStream } from "./node-stream.js";
import type { Callback, Stream } from "./stream.js";

interface FileStream extends Stream {
  readonly autoClose: boolean;
  readonly closed: boolean;
}

/** A descriptor closes after the read under way, which on a FIFO or a device may never return. */
const LONGEST_READ_MS = 250;

export function isFile(stream: Stream): boolean {
  return "autoClose" in stream;
}

/** A stream of `fs`. Destroying one closes its descriptor, which with `autoClose: false` is the caller's. */
export class File extends NodeStream<FileStream> {
  /** The fsync and the closing of the descriptor come after `finish`, and may fail. */
  protected override whenFinished(done: Callback): boolean | undefined {
    const file = this.source;
    return file.autoClose && file._writableState?.emitClose ? file.closed : super.whenFinished(done);
  }

  protected override dispose(): Promise<void> | void {
    const file = this.source;
    if (!this.reads) return;
    this.abort();
    if (file.closed || !file.autoClose) return;
    return new Promise((resolve) => {
      const timer = new Timer(LONGEST_READ_MS, resolve);
      file.on("close", () => resolve(timer.cancel()));
    });
  }

  protected override abort(): void {
    if (this.source.autoClose) super.abort();
    else if (this.reads) this.source.pause();
  }
}
