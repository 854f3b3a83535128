import { hasMethods, misuse } from "../base/check.js";
import type { Engine } from "./engine.js";
import { attempt, ignore } from "../base/promises.js";
import type { WaitOptions } from "./waiter.js";

const BATCH_SIZE = 64 * 1024;

/** Queues each value with `put`, and waits for a drain after each batch. */
export async function writeAll<T>(
  engine: Engine,
  values: Iterable<T> | AsyncIterable<T>,
  put: (value: T) => void,
  options: WaitOptions | undefined,
): Promise<void> {
  const signal = options?.signal;
  const { lowWaterMark, maxWriteBuffer } = engine.settings;
  const batchSize = Math.min(BATCH_SIZE, maxWriteBuffer);
  const fillsBatch = (value: T): boolean => {
    if (signal?.aborted) throw signal.reason;
    put(value);
    engine.writes.sendSoon();
    return engine.writes.exceeds(batchSize - 1) || engine.pacer.step();
  };

  engine.checkWritable();
  if (hasMethods<AsyncIterable<T>>(values, Symbol.asyncIterator)) {
    const iterator = values[Symbol.asyncIterator]();
    const feed = async (): Promise<void> => {
      for (let step = await iterator.next(); !step.done; step = await iterator.next()) {
        if (fillsBatch(step.value)) await engine.drain(0, options);
      }
    };
    // Not `for await`, which could not give up on a source that has gone silent.
    await engine.whileWritable(feed(), signal).catch((error: unknown) => {
      attempt(() => iterator.return?.()).catch(ignore);
      throw error;
    });
  } else if (typeof values !== "string" && hasMethods<Iterable<T>>(values, Symbol.iterator)) {
    for (const value of values) if (fillsBatch(value)) await engine.drain(0, options);
  } else {
    throw misuse("values", "an iterable of frames", values);
  }
  await engine.drain(lowWaterMark, options);
}
