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

export const MEMORY_JOBS = {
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

  /** What is still held after a line of 15 MiB was delivered, with the start of the next one behind it. */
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

export async function reportMemory(runtime: Runtime): Promise<void> {
  const both = async <T = number>(job: string): Promise<T[]> => [
    await alone<T>(runtime, job, "ours"),
    await alone<T>(runtime, job, "readline"),
  ];
  const row = (title: string, [ours, peer]: number[], unit: number, digits: number): void =>
    printRow(title, (ours / unit).toFixed(digits), (peer / unit).toFixed(digits), (ours / peer).toFixed(2));
  printHead("Memory", "framehandle", "readline", "Ratio");
  const peaks = await both<number[]>("slowConsumer");
  row(
    "2 GiB to a slow consumer: peak resident MiB in the first quarter",
    peaks.map(([first]) => first),
    MIB,
    0,
  );
  row(
    "the same, in the last quarter",
    peaks.map(([, last]) => last),
    MIB,
    0,
  );
  row("a 1 MiB line in one-byte chunks: bytes held for each", await both("tinyChunks"), 1, 1);
  row("idle after a 15 MiB line: KiB held, compiled code included", await both("afterLargeFrame"), 1024, 0);
}
