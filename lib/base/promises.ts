/// <reference lib="esnext.disposable" preserve="true" />
export const RESOLVED: Promise<void> = /* @__PURE__ */ Promise.resolve();

export function ignore(): void {
  // Stands where an outcome is reported by other means.
}

/** The same promise, which no longer counts as an unhandled rejection if nobody awaits it. */
export function quiet<T>(promise: Promise<T>): Promise<T> {
  promise.catch(ignore);
  return promise;
}

/** Rejects with anything that was thrown, or with a signal's reason. */
export function rejection(reason: unknown): Promise<never> {
  return Promise.reject(reason);
}

/** Calls foreign code, and turns its throw into a rejection. */
export async function attempt<T>(call: () => T | PromiseLike<T>): Promise<T> {
  return call();
}

/** A promise that is resolved from outside. */
export class Latch<T> {
  resolve!: (value: T) => void;
  readonly promise = new Promise<T>((resolve) => (this.resolve = resolve));
}

/** Where the symbol is missing, compilers that lower `await using` look for this one. */
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");
