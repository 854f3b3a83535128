import { setMaxListeners } from "node:events";
import { TimeoutError, type TimeoutKind, type WaitOptions } from "../index.js";

/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Calls back after any length of time, where `Infinity` means never. Returns the function that cancels. */
export function after(ms: number, fire: () => void): () => void {
  let timer: NodeJS.Timeout | undefined;
  const arm = (left: number): void => {
    timer = left > LONGEST_DELAY ? setTimeout(arm, LONGEST_DELAY, left - LONGEST_DELAY) : setTimeout(fire, left);
  };
  if (ms !== Infinity) arm(ms);
  return () => clearTimeout(timer);
}

/** Gives up on a call when its deadline passes or its signal aborts. Returns the function that stops watching. */
export function watchWait(
  { timeout = Infinity, signal }: WaitOptions,
  expired: (timeout: number) => Error,
  giveUp: (reason: unknown) => void,
): () => void {
  const cancelTimer = after(timeout, () => giveUp(expired(timeout)));
  if (!signal) return cancelTimer;
  const onAbort = (): void => giveUp(signal.reason);
  // One signal may bound any number of calls, and Node warns from the eleventh listener on.
  setMaxListeners(0, signal);
  signal.addEventListener("abort", onAbort);
  return () => {
    cancelTimer();
    signal.removeEventListener("abort", onAbort);
  };
}

export function timedOut(kind: TimeoutKind, timeout: number, awaited: string, option = "timeout"): TimeoutError {
  const message = `Timed out after ${timeout} ms waiting for ${awaited}; \`${option}\` sets the deadline`;
  return new TimeoutError(message, { kind, awaited, buffered: 0 });
}
