import { nextTurn } from "../base/timer.js";
import { IdleTimer } from "./idle-timers.js";

/** Tells when a burst of input is over: after a silence, during which the source was not paused. */
export class MessageGap {
  readonly #timer = new IdleTimer(() => this.#fired());
  readonly #silence: () => void;
  /** When the last chunk of a burst that is not over came. */
  #lastChunk: { readonly at: number } | undefined;
  #listening = false;

  constructor(period: number, silence: () => void) {
    this.#timer.period = period;
    this.#silence = silence;
  }

  moved(): void {
    this.#lastChunk = { at: performance.now() };
    this.#timer.run(false);
    this.listen(this.#listening);
  }

  listen(listening: boolean): void {
    this.#listening = listening;
    this.#timer.run(listening && this.#lastChunk !== undefined);
  }

  #fired(): void {
    const last = this.#lastChunk;
    const end = (): void => {
      if (last !== this.#lastChunk || !this.#listening) return;
      this.#lastChunk = undefined;
      this.#silence();
    };
    // A late timer means that the event loop was held up, and that bytes which came in time may still be unseen.
    if (last && performance.now() - last.at > 1.5 * this.#timer.period) nextTurn(end);
    else end();
  }
}
