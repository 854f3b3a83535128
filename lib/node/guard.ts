/** Calls a user's function, and passes on what it throws or rejects with. */
export function guard(call: () => unknown, failed: (thrown: unknown) => void): void {
  try {
    const result = call() as Partial<PromiseLike<unknown>> | undefined;
    if (typeof result?.then === "function") result.then(undefined, failed);
  } catch (thrown) {
    failed(thrown);
  }
}
