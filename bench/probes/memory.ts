import { strictEqual } from "node:assert";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { PassThrough, Readable } from "node:stream";
import { setTimeout as sleep, setImmediate as turn } from "node:timers/promises";
import { open } from "framehandle";
import { alone, type Runtime } from "../child.js";
import { printHead, printRow } from "../report.js";
import { heldBytes } from "./held.js";

const MIB = 1 << 20;
const LOT = 10_000;
const LINE = `${"x".repeat(1023)}\n`;

const READERS = {
  ours: (input: Readable): AsyncIterable<string> => open(input),
  readline: (input: Readable): AsyncIterable<string> => createInterface({ input, crlfDelay: Infinity }),
};

type ReaderName = keyof typeof READERS;

async function feed(input: PassThrough, count: number, chunk: () => Buffer): Promise<void> {
  for (let sent = 0; sent < count; sent++) if (!input.write(chunk())) await once(input, "drain");
  await turn();
}

/** What each of many things holds, after a first lot has paid for the compiled code. */
async function heldByEach(make: () => unknown): Promise<number> {
  const kept: unknown[] = [];
  const addLot = async (): Promise<number> => {
    for (let made = 0; made < LOT; made++) kept.push(await make());
    return heldBytes();
  };
  const before = await addLot();
  const held = (await addLot()) - before;
  strictEqual(kept.length, 2 * LOT);
  return held / LOT;
}

export const MEMORY_JOBS = {
  /** What a reader adds to its stream before any byte has come. */
  async idle(reader: ReaderName): Promise<number> {
    return (await heldByEach(() => READERS[reader](new PassThrough()))) - (await heldByEach(() => new PassThrough()));
  },

  /** The same once a loop has taken one line, and waits for the next. */
  async waiting(reader: ReaderName): Promise<number> {
    const withLoop = await heldByEach(async () => {
      const input = new PassThrough();
      const lines = READERS[reader](input)[Symbol.asyncIterator]();
      input.write("hello\n");
      strictEqual((await lines.next()).value, "hello");
      return { input, next: lines.next() };
    });
    return withLoop - (await heldByEach(() => new PassThrough()));
  },

  /** The highest resident size in the first and in the last quarter of 2 GiB. */
  async slowConsumer(reader: ReaderName): Promise<number[]> {
    const lines = 2048 * 1024;
    let chunks = lines / 64;
    const input = new Readable({ read: () => input.push(chunks-- > 0 ? Buffer.alloc(64 * 1024, LINE) : null) });
    const peaks = [0, 0, 0, 0];
    let seen = 0;
    for await (const _ of READERS[reader](input)) {
      const quarter = Math.floor((4 * seen) / lines);
      if (++seen % 512 > 0) continue;
      peaks[quarter] = Math.max(peaks[quarter], process.memoryUsage.rss());
      await sleep(1);
    }
    strictEqual(seen, lines);
    return [peaks[0], peaks[3]];
  },

  /** The memory held for each byte of an unfinished line that came one byte at a time. */
  async tinyChunks(reader: ReaderName): Promise<number> {
    const input = new PassThrough();
    const line = READERS[reader](input)[Symbol.asyncIterator]().next();
    const before = await heldBytes();
    await feed(input, MIB, () => Buffer.alloc(1, "x"));
    const held = (await heldBytes()) - before;
    input.end("\n");
    strictEqual(((await line).value as string).length, MIB);
    return held / MIB;
  },

  /** What is still held after a line of 15 MiB was delivered, while the start of the next one is buffered. */
  async afterLargeFrame(reader: ReaderName): Promise<number> {
    const input = new PassThrough();
    const lines = READERS[reader](input)[Symbol.asyncIterator]();
    const nextLength = (): Promise<number> => lines.next().then(({ value }) => (value as string).length);
    const before = await heldBytes();
    const large = nextLength();
    await feed(input, 240, () => Buffer.alloc(64 * 1024, "x"));
    input.write("\nthe start of the next line");
    strictEqual(await large, 15 * MIB);
    const held = (await heldBytes()) - before;
    input.end("\n");
    strictEqual(await nextLength(), 26);
    return held;
  },
};

/** Each job's rows, one for each figure that it gives, with their unit and digits. */
const ROWS: Record<keyof typeof MEMORY_JOBS, [titles: string[], unit: number, digits: number]> = {
  idle: [["an idle handle: KiB of heap beside its stream"], 1024, 2],
  waiting: [["an idle handle whose loop waits for a second line: KiB"], 1024, 2],
  slowConsumer: [
    ["2 GiB to a slow consumer: peak resident MiB in the first quarter", "the same, in the last quarter"],
    MIB,
    0,
  ],
  tinyChunks: [["a 1 MiB line in one-byte chunks: bytes held for each"], 1, 1],
  afterLargeFrame: [["after a 15 MiB line: KiB held, compiled code included"], 1024, 0],
};

export async function reportMemory(runtime: Runtime, only: string): Promise<void> {
  printHead("Memory", "framehandle", "readline", "Ratio");
  for (const [job, [titles, unit, digits]] of Object.entries(ROWS)) {
    if (!titles[0].includes(only)) continue;
    const measure = async (reader: ReaderName): Promise<number[]> =>
      [await alone<number | number[]>(runtime, job, reader)].flat();
    const [ours, peer] = [await measure("ours"), await measure("readline")];
    for (const [at, title] of titles.entries()) {
      printRow(
        title,
        ...[ours, peer].map((bytes) => (bytes[at] / unit).toFixed(digits)),
        (ours[at] / peer[at]).toFixed(2),
      );
    }
  }
}
