import { hasMethods, misuse, type WaitOptions } from "../base/check.js";
import { attempt, ignore } from "../base/promises.js";
import type { Engine } from "./engine.js";
import type { Writes } from "./write-queue.js";

export const BATCH_SIZE = 64 * 1024;

/** Queues one value's frame: in `writes` if that is given, and else as a write of its own. */
type Put<T> = (value: T, writes?: Writes) => void;

/** Queues each value with `put`, and waits for a drain after each batch. */
export async function writeAll<T>(
  engine: Engine,
  values: Iterable<T> | AsyncIterable<T>,
  put: Put<T>,
  options: WaitOptions | undefined,
): Promise<void> {
  const signal = options?.signal;
  const { lowWaterMark, maxWriteBuffer } = engine.settings;
  const batchSize = Math.min(BATCH_SIZE, maxWriteBuffer);
  const fillsBatch = (value: T): boolean => {
    if (signal?.aborted) throw signal.reason;
    put(value);
    engine.pacer.awaitTurn();
    return engine.link.writes.exceeds(batchSize - 1) || engine.pacer.step();
  };

  engine.checkWritable();
  if (Array.isArray(values)) return writeArray(engine, values as T[], put, options);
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

/** An array keeps its place, on the link that it was called on, while it is encoded a batch at a time. */
async function writeArray<T>(engine: Engine, values: T[], put: Put<T>, options: WaitOptions = {}): Promise<void> {
  const { link, pacer, settings } = engine;
  const { signal, timeout = settings.writeTimeout } = options;
  let next = 0;

  /** Half of `maxWriteBuffer` is left to other writes. */
  function fillBatch(writes: Writes): void {
    const most = Math.min(link.writes.queued + BATCH_SIZE, settings.maxWriteBuffer / 2);
    while (next < values.length) {
      if (signal?.aborted) throw signal.reason;
      put(values[next++], writes);
      if (link.writes.exceeds(most) || pacer.step()) return;
    }
  }

  engine.checkRoom();
  // One that has to wait still queues a batch, so that arrays that nobody awaits meet `maxWriteBuffer` too.
  if (link.gated) fillBatch(link.writes);
  if (next === values.length) return engine.drain(settings.lowWaterMark, options);
  const turn = link.reserve();
  let drained: Promise<void>;
  try {
    if (turn.started) fillBatch(turn.queue);
    values = values.slice(next);
    for (next = 0; next < values.length; fillBatch(turn.queue)) {
      await (turn.started ? turn.queue.drain(0, timeout, signal) : turn.wait(timeout, signal));
    }
    drained = turn.queue.drain(settings.lowWaterMark, timeout, signal);
  } finally {
    turn.release();
  }
  await drained;
}
