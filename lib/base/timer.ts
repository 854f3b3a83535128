/** `setTimeout` fires at once for anything longer. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** A one-shot timer of any length. */
export class Timer {
  #id: ReturnType<typeof setTimeout> | undefined;

  constructor(ms: number, fire: () => void) {
    this.#arm(ms, fire);
  }

  cancel(): void {
    clearTimeout(this.#id);
  }

  #arm(ms: number, fire: () => void): void {
    this.#id =
      ms > LONGEST_DELAY ? setTimeout(() => this.#arm(ms - LONGEST_DELAY, fire), LONGEST_DELAY) : setTimeout(fire, ms);
  }
}

/** Calls back once the event loop has turned. A page's `setTimeout` is too slow for that, above all in the background. */
export function nextTurn(callback: () => void): void {
  const { setImmediate } = globalThis as { setImmediate?: (callback: () => void) => unknown };
  if (setImmediate) {
    setImmediate(callback);
    return;
  }
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = (): void => {
    port1.close();
    callback();
  };
  port2.postMessage(0);
}
