import { Timer } from "../base/timer.js";

/** Which traffic an idle timer watches. */
export type IdleDirection = "read" | "write" | "both";

/** Fires each time nothing has moved for its period. Traffic only notes the time, which is cheaper than re-arming. */
class IdleTimer {
  lastMoved = 0;
  #period = 0;
  #resting = false;
  #timer: Timer | undefined;
  readonly #fire: (period: number) => void;

  constructor(fire: (period: number) => void) {
    this.#fire = fire;
  }

  setPeriod(period: number): void {
    this.#period = period === Infinity ? 0 : period;
    this.#restart();
  }

  setResting(resting: boolean): void {
    if (resting === this.#resting) return;
    this.#resting = resting;
    this.#restart();
  }

  #restart(): void {
    this.#timer?.cancel();
    this.lastMoved = performance.now();
    if (this.#period > 0 && !this.#resting) this.#arm(this.#period);
  }

  #arm(delay: number): void {
    this.#timer = new Timer(delay, () => {
      const left = this.lastMoved + this.#period - performance.now();
      if (left > 0) {
        this.#arm(Math.ceil(left));
      } else {
        this.#restart();
        this.#fire(this.#period);
      }
    });
  }
}

/** A handle's three idle timers. */
export class IdleTimers {
  readonly #timers: Record<IdleDirection, IdleTimer>;

  constructor(onIdle: (direction: IdleDirection, period: number) => void) {
    const timer = (direction: IdleDirection): IdleTimer => new IdleTimer((period) => onIdle(direction, period));
    this.#timers = { read: timer("read"), write: timer("write"), both: timer("both") };
  }

  set(direction: IdleDirection, period: number): void {
    this.#timers[direction].setPeriod(period);
  }

  moved(direction: "read" | "write"): void {
    this.#timers[direction].lastMoved = this.#timers.both.lastMoved = performance.now();
  }

  /** Each timer runs only while it is told to, and starts over when it is told again. */
  watch(read: boolean, write: boolean, both: boolean): void {
    this.#timers.read.setResting(!read);
    this.#timers.write.setResting(!write);
    this.#timers.both.setResting(!both);
  }
}
