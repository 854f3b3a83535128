import { inspect } from "node:util";
import { isHandleError } from "../../index.js";
import { asError, guard } from "../failures.js";
import { describePeer } from "../endpoint.js";
import { defuse } from "./escape.js";
import type { SocketHandle } from "../socket-handle.js";

type OnError = (error: Error, handle: SocketHandle | undefined) => unknown;

/** Where a server's errors go: to `onError`, or else to stderr. Reporting never throws. */
export class Reporter {
  /** How many errors were reported. */
  count = 0;
  readonly #onError: OnError | undefined;

  constructor(onError: OnError | undefined) {
    this.#onError = onError;
  }

  /** `what` names the thing that failed, such as "a handler". */
  report(what: string, thrown: unknown, handle?: SocketHandle): void {
    const error = asError(thrown);
    const onError = this.#onError;
    this.count++;
    if (!onError) return print(what, error, handle);
    guard(
      () => onError(error, handle),
      (second) => {
        print(what, error, handle);
        print("onError", asError(second), handle);
      },
    );
  }
}

/** What a peer caused takes one line. Anything else is a bug, and gets its stack. */
function print(what: string, error: Error, handle: SocketHandle | undefined): void {
  const peer = handle ? ` (peer ${describePeer(handle)})` : "";
  const detail = isHandleError(error) ? `${error.name}: ${error.message}` : inspect(error);
  console.error(defuse(`framehandle: ${what} failed${peer}: ${detail}`));
}
