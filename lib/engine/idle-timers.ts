import { Timer } from "../base/timer.js";

/** Which traffic an idle timer watches. */
export type IdleDirection = "read" | "write" | "both";

/** Fires once nothing has moved for its period. Traffic arms it anew: a clock that tests fake may be timers alone. */
export class IdleTimer {
  /** 0 and `Infinity` mean never. */
  period = 0;
  /** The user's answer, which is called instead of failing the handle. */
  answer: (() => unknown) | undefined;
  #running = false;
  #timer: Timer | undefined;
  readonly #fire: () => void;

  constructor(fire: () => void) {
    this.#fire = fire;
  }

  /** It runs only while it is told to, and starts over when it is told again. */
  run(running: boolean): void {
    if (running === this.#running) return;
    this.#running = running;
    this.restart();
  }

  restart(): void {
    const { period } = this;
    this.#timer?.cancel();
    this.#timer = this.#running && period > 0 && period < Infinity ? new Timer(period, this.#fire) : undefined;
  }
}
