// Runs in the page, where the library takes its portable path.
import { open } from "framehandle";
import { Tally } from "../tally.js";
import { FRAMINGS, texts, workload } from "../workloads.js";

type Bytes = ReadableStream<Uint8Array<ArrayBuffer>>;

/** The usual splitter. It emits single lines, or the lines of each chunk as one array. */
function splitLines<T>(
  stream: Bytes,
  emit: (lines: string[], out: TransformStreamDefaultController<T>) => void,
): ReadableStreamDefaultReader<T> {
  let rest = "";
  const splitter = new TransformStream<string, T>({
    transform(text, out) {
      const lines = (rest + text).split("\n");
      rest = lines.pop() ?? "";
      emit(lines, out);
    },
  });
  return stream.pipeThrough(new TextDecoderStream()).pipeThrough(splitter).getReader();
}

const CONTENDERS: Record<string, (stream: Bytes, tally: Tally) => Promise<void>> = {
  async frames(stream, tally) {
    for await (const line of open(stream)) tally.text(line);
  },
  async batches(stream, tally) {
    for await (const lines of open(stream).batches()) for (const line of lines) tally.text(line);
  },
  async splitter(stream, tally) {
    const reader = splitLines<string>(stream, (lines, out) => lines.forEach((line) => out.enqueue(line)));
    for (let step = await reader.read(); !step.done; step = await reader.read()) tally.text(step.value);
  },
  async arraySplitter(stream, tally) {
    const reader = splitLines<string[]>(stream, (lines, out) => out.enqueue(lines));
    for (let step = await reader.read(); !step.done; step = await reader.read())
      for (const line of step.value) tally.text(line);
  },
};

const { chunks, expected } = workload(texts(100_000, 64), FRAMINGS.line);

/** Gives frames a second. */
async function round(contender: string): Promise<number> {
  let next = 0;
  const stream: Bytes = new ReadableStream({
    pull: (out) => (next < chunks.length ? out.enqueue(chunks[next++] as Uint8Array<ArrayBuffer>) : out.close()),
  });
  const tally = new Tally();
  const began = performance.now();
  await CONTENDERS[contender](stream, tally);
  const seconds = (performance.now() - began) / 1000;
  if (tally.frames !== expected.frames || tally.checksum !== expected.checksum)
    throw new Error(`${contender} read wrong`);
  return tally.frames / seconds;
}

Object.assign(globalThis, { round });
