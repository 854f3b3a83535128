type Callback = () => void;

/** One listener a signal, however many calls wait on it: Node warns from the eleventh on. */
const callbacksBySignal = /* @__PURE__ */ new WeakMap<AbortSignal, Set<Callback>>();

function onAbort(this: AbortSignal): void {
  for (const callback of callbacksBySignal.get(this) ?? []) callback();
}

/** Calls back when the signal aborts. Returns the function that stops watching. */
export function watchAbort(signal: AbortSignal, callback: Callback): Callback {
  const callbacks = callbacksBySignal.get(signal) ?? new Set();
  if (callbacks.size === 0) {
    callbacksBySignal.set(signal, callbacks);
    signal.addEventListener("abort", onAbort);
  }
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener("abort", onAbort);
  };
}
