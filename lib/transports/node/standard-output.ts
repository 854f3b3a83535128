import { ignore } from "../../base/promises.js";
import { NodeStream } from "./node-stream.js";

/** The process's stdout or stderr. Only `end()` ends it: otherwise it is left as it was found. */
export class StandardOutput extends NodeStream {
  override close(): Promise<void> {
    return Promise.resolve(this.detach());
  }

  /** A write that has failed, or yet may, is followed by an `error` event. */
  protected override abort(reason?: Error, busy?: boolean): void {
    if (!reason && !busy) this.source.off("error", ignore);
  }
}
