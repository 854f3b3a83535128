import { watchAbort } from "../base/abort.js";
import { TimeoutError, type TimeoutKind } from "../base/errors.js";
import { ignore, quiet } from "../base/promises.js";
import { Timer } from "../base/timer.js";

export { checkWait, checkWaitOptions, type WaitOptions } from "../base/check.js";

/** Holds waiters in call order, and lets any of them leave in constant time. */
export class WaitList<Task> {
  first: Waiter<Task> | undefined;
  last: Waiter<Task> | undefined;

  rejectAll(error: unknown): void {
    while (this.first) this.first.reject(error);
  }
}

/** Hears how a wait ends when its deadline or signal ends it. */
export interface WaitHost<Task> {
  /** The deadline has passed. Unless this settles the waiter, it is rejected with the error returned. */
  expired(waiter: Waiter<Task>, timeout: number): Error;
  /** A waiter has left its list unserved. */
  cancelled?(): void;
}

/** One pending call. It is in its list until it settles, and leaves no timer or listener behind. */
export class Waiter<Task, Result = unknown> {
  readonly task: Task;
  readonly promise: Promise<Result>;
  next: Waiter<Task> | undefined;
  signal: AbortSignal | undefined;
  #previous: Waiter<Task> | undefined;
  #list: WaitList<Task> | undefined;
  #resolve: (value: never) => void = ignore;
  #reject: (error: unknown) => void = ignore;
  #timer: Timer | undefined;
  #unwatch: (() => void) | undefined;

  constructor(list: WaitList<Task>, task: Task) {
    this.task = task;
    this.promise = new Promise<Result>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.#list = list;
    this.#previous = list.last;
    if (list.last) list.last.next = this;
    else list.first = this;
    list.last = this;
  }

  /** Sets a deadline and a signal, unless the wait is over already. */
  bound(host: WaitHost<Task>, timeout: number | undefined, signal: AbortSignal | undefined): Promise<Result> {
    if (this.#list !== undefined && (timeout !== undefined || signal !== undefined)) this.#arm(host, timeout, signal);
    return this.promise;
  }

  resolve(value: Result): void {
    if (this.#leave()) this.#resolve(value as never);
  }

  /** Never causes an unhandled rejection: one failure may reject many calls, of which a caller awaits only the first. */
  reject(error: unknown): void {
    if (!this.#leave()) return;
    void quiet(this.promise);
    this.#reject(error);
  }

  #arm(host: WaitHost<Task>, timeout = Infinity, signal: AbortSignal | undefined): void {
    const cancel = (error: unknown): void => {
      this.reject(error);
      host.cancelled?.();
    };
    this.signal = signal;
    if (timeout !== Infinity) this.#timer = new Timer(timeout, () => cancel(host.expired(this, timeout)));
    if (signal?.aborted) cancel(signal.reason);
    else if (signal) this.#unwatch = watchAbort(signal, () => cancel(signal.reason));
  }

  #leave(): boolean {
    const list = this.#list;
    if (list === undefined) return false;
    if (this.#previous) this.#previous.next = this.next;
    else list.first = this.next;
    if (this.next) this.next.#previous = this.#previous;
    else list.last = this.#previous;
    this.#list = this.#previous = this.next = undefined;
    this.#timer?.cancel();
    this.#unwatch?.();
    return true;
  }
}

export function deadlineError(
  kind: TimeoutKind,
  timeout: number,
  awaited: string,
  buffered: number,
  excerpt?: string,
): TimeoutError {
  return new TimeoutError(
    `Timed out after ${timeout} ms waiting for ${awaited}, with ${buffered} bytes unread; \`timeout\` sets the deadline`,
    { kind, awaited, buffered, excerpt, recoverable: kind !== "close" },
  );
}
