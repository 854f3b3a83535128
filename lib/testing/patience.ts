const TICK_MS = 20;

/** What {@link patiently} gives when the time has run out. */
export const STILL_WAITING = Symbol("still waiting");

/**
 * Waits for a promise for at least `ms`. The time is counted in timer ticks, so a process that is starved of the
 * processor is given that much longer.
 */
export async function patiently<T>(promise: Promise<T>, ms: number): Promise<T | typeof STILL_WAITING> {
  let ticker: ReturnType<typeof setInterval> | undefined;
  const expiry = new Promise<typeof STILL_WAITING>((resolve) => {
    let left = ms;
    ticker = setInterval(() => (left -= TICK_MS) <= 0 && resolve(STILL_WAITING), TICK_MS);
  });
  try {
    return await Promise.race([promise, expiry]);
  } finally {
    clearInterval(ticker);
  }
}

/** Waits likewise for a condition, and tells whether it came true. */
export async function eventually(holds: () => boolean, ms: number): Promise<boolean> {
  for (let left = ms; !holds(); left -= TICK_MS) {
    if (left <= 0) return false;
    await new Promise((resolve) => setTimeout(resolve, TICK_MS));
  }
  return true;
}
