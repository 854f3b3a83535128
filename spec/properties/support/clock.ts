interface Timer {
  at: number;
  fire: () => void;
}

/** Lets every promise chain in the library run to its end, without a turn of the event loop. */
export async function promiseJobs() {
  for (let jobs = 0; jobs < 40; jobs++) await Promise.resolve();
}

/**
 * Fake timers that tell a turn of the event loop from the passing of time. On a `busy` clock every stretch of work
 * seems long, which makes a handle put work off until the next turn.
 */
export class Clock {
  now = 0;
  readonly timers = new Set<Timer>();
  #immediates: (() => void)[] = [];

  static async during(busy: boolean, run: (clock: Clock) => Promise<void>) {
    const clock = new Clock();
    const { setTimeout, clearTimeout, setImmediate, performance } = globalThis;
    let worked = 0;
    Object.assign(globalThis, {
      setTimeout(fire: () => void, ms: number) {
        const timer = { at: clock.now + ms, fire };
        clock.timers.add(timer);
        return timer;
      },
      clearTimeout: (timer: Timer) => clock.timers.delete(timer),
      setImmediate: (callback: () => void) => clock.#immediates.push(callback),
      performance: { now: () => (busy ? (worked += 10) : 0) },
    });
    try {
      await run(clock);
    } finally {
      Object.assign(globalThis, { setTimeout, clearTimeout, setImmediate, performance });
    }
  }

  /** Turns the event loop until nothing is left to do. */
  async settle() {
    for (await promiseJobs(); this.#immediates.length > 0; await promiseJobs()) this.#immediates.shift()?.();
  }

  /** Moves on to the earliest timer and fires it. */
  fireNext() {
    const [timer] = [...this.timers].sort((a, b) => a.at - b.at) as (Timer | undefined)[];
    if (!timer) return;
    this.timers.delete(timer);
    this.now = timer.at;
    timer.fire();
  }
}
