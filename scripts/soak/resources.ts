import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** What the process holds. */
export interface Resources {
  readonly heap: number;
  readonly timers: number;
  readonly descriptors: number;
}

const HEAP_TOLERANCE = 2 * 1024 * 1024;
const LONGEST_WAIT_S = 15;

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

/** Node lists only the timers that keep the process alive, so all of them are counted here. */
const timers = new Set<unknown>();
const { setTimeout: set, clearTimeout: clear } = globalThis;
Object.assign(globalThis, {
  setTimeout(fire: (...values: unknown[]) => void, ms?: number, ...values: unknown[]): unknown {
    const timer = set(() => (timers.delete(timer), fire(...values)), ms);
    timers.add(timer);
    return timer;
  },
  clearTimeout(timer: NodeJS.Timeout | undefined): void {
    timers.delete(timer);
    clear(timer);
  },
});

export async function measure(): Promise<Resources> {
  collectGarbage();
  await sleep(100);
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return { heap: heapUsed + arrayBuffers, timers: timers.size, descriptors: readdirSync("/dev/fd").length };
}

export function leaks(before: Resources, after: Resources): string[] {
  const allowed = { heap: before.heap + HEAP_TOLERANCE, timers: before.timers, descriptors: before.descriptors };
  return (["heap", "timers", "descriptors"] as const)
    .filter((kind) => after[kind] > allowed[kind])
    .map((kind) => `${kind} went from ${before[kind]} to ${after[kind]}`);
}

/** Measures once closed sockets have stopped lingering, or have had ample time to. */
export async function measureAtRest(before: Resources): Promise<Resources> {
  let now = await measure();
  for (let seconds = 0; seconds < LONGEST_WAIT_S && leaks(before, now).length > 0; seconds++) {
    await sleep(1000);
    now = await measure();
  }
  return now;
}
