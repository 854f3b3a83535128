import { setTimeout as sleep } from "node:timers/promises";

/** The bytes of heap and of buffers that survive collection. */
export async function heldBytes(): Promise<number> {
  for (let pass = 0; pass < 3; pass++) {
    await sleep(10);
    globalThis.gc?.();
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}
