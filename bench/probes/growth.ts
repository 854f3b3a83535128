// Time per byte at one size and at ten times that size. Linear work gives a ratio near 1.
import { strictEqual } from "node:assert";
import * as formats from "framehandle";
import { type AnyCodec, type Codec, encodeFrame, open, pair } from "framehandle";
import { array, bits, checksummed, cobs, constant, slip, synced, variant } from "framehandle/binary";
import { packet } from "framehandle/protocols";
import { alone, type Runtime } from "../child.js";
import { streamOf } from "../race.js";
import { median, printHead, printRow } from "../report.js";
import { cut, type Framing, FRAMINGS, wireOf } from "../workloads.js";
import { PROTOCOL_FORMATS } from "./protocol-growth.js";

const quoted: Framing = (payload) => `["${payload}"]\n`;
const words = (payload: string): number => payload.length >> 3;

/** A codec for frames of a given size, how such a frame looks, and what stands before and after all frames. */
type Entry = [codec: (size: number) => AnyCodec, frame: Framing, open?: string, close?: string];

/** A format whose frames come from its own encoder. */
function written<T>(codec: Codec<unknown, T>, valueOf: (payload: string) => NoInfer<T>, noise = ""): Entry {
  return [() => codec, (payload) => [Buffer.from(noise), encodeFrame(codec, valueOf(payload))]];
}

const SUM = { type: "u8", compute: (bytes: Uint8Array) => bytes.reduce((sum, byte) => sum + byte, 0) & 0xff } as const;
const prefixed = formats.lengthPrefixed({ maxFrameSize: 2 ** 24 });
const filled = (byte: number) => (payload: string) => new Uint8Array(payload.length).fill(byte);

const FORMATS: Record<string, Entry> = {
  line: [() => formats.line(), FRAMINGS.line],
  "line, UTF-16": [
    () => formats.line({ encoding: "utf-16le" }),
    (text) => [Buffer.from(`${text.slice(text.length / 2)}\n`, "utf16le")],
  ],
  "line, several ends": [() => formats.line({ eol: ["\r\n", ";", "\n"] }), FRAMINGS.line],
  delimited: [() => formats.delimited({ delimiter: "xxxy" }), (payload) => `${payload}xxxy`],
  chunk: [(size) => formats.chunk(size), FRAMINGS.bare],
  netstring: [() => formats.netstring(), FRAMINGS.netstring],
  "length-prefixed": [() => formats.lengthPrefixed(), FRAMINGS.u32],
  json: [() => formats.json(), quoted],
  ndjson: [() => formats.ndjson(), quoted],
  "regex with skip": [() => formats.regex({ accept: /;/, skip: /^[^;]+/ }), (payload) => `${payload};`],
  compose: [
    () =>
      formats.compose(function* (take) {
        let count = 0;
        while ((yield* take("line")) !== "") count++;
        return count;
      }),
    (payload) => `${"xxxxxxx\n".repeat(words(payload))}\n`,
  ],
  packet: [() => packet(), FRAMINGS.u32],
  "packet with a header": written(packet({ header: { id: "u8" } }), (payload) => ({ id: 1, payload })),
  "array of numbers": written(array("f64be", "u32be"), (payload) => Array<number>(words(payload)).fill(1)),
  "array of lines": written(array("line", "u32be"), (payload) => Array<string>(words(payload)).fill("xxxxxxx")),
  variant: written(variant({ tag: "u8", body: prefixed, cases: { a: [1, "rest"] } }), (value) => ({
    type: "a" as const,
    value,
  })),
  slip: written(slip(), filled(0xc0)),
  cobs: written(cobs(), filled(0)),
  checksummed: written(checksummed({ ...SUM, format: "line" }), (payload) => payload),
  "checksummed payload": written(formats.within(prefixed, checksummed(SUM)), (payload) => payload),
  synced: written(synced("$#", prefixed), (payload) => payload, "$ noise $"),
  ...PROTOCOL_FORMATS,
};

const ONE_FRAME_ONLY: typeof FORMATS = {
  rest: [() => formats.rest(), FRAMINGS.bare],
  "array to the end": [() => array("f64be", "rest"), FRAMINGS.bare],
  "synced, after noise": [() => synced("x#", "u8"), (payload) => `${payload}#1`],
};
const SMALL_FRAMES_ONLY: typeof FORMATS = {
  int: [() => formats.int({ type: "varint" }), () => [Uint8Array.of(0xac, 0x02)]],
  struct: [() => formats.struct({ id: "u32be", data: formats.chunk(60) }), FRAMINGS.bare],
  bits: [() => bits({ a: 3, b: 13 }), () => "xx"],
  constant: [(size) => constant("x".repeat(size)), FRAMINGS.bare],
  regex: [() => formats.regex({ accept: /;/ }), (payload) => `${payload};`],
};

/** Prepares work of some scale, from 1 to 10, and gives the part to time. */
type Case = (scale: number) => () => Promise<void>;

function framing(
  [codec, frame, before = "", after = ""]: Entry,
  count: number,
  size: number,
  chunkSize: number,
): ReturnType<Case> {
  const one = Buffer.concat(wireOf(["x".repeat(size)], frame));
  const chunks = cut([Buffer.from(before), ...Array<Uint8Array>(count).fill(one), Buffer.from(after)], chunkSize);
  return async () => {
    let seen = 0;
    for await (const _ of open(streamOf({ chunks })).frames(codec(size), { onBadFrame() {} })) seen++;
    strictEqual(seen, after ? count + 1 : count);
  };
}

function casesOf(table: typeof FORMATS, make: (format: Entry) => Case): Record<string, Case> {
  return Object.fromEntries(Object.entries(table).map(([name, format]) => [name, make(format)]));
}

const queuedReads: Case = (scale) => async () => {
  const [near, far] = pair();
  const reads = Promise.all(Array.from({ length: 10_000 * scale }, () => near.read("line")));
  await far.write("x\n".repeat(10_000 * scale));
  strictEqual((await reads).join("").length, 10_000 * scale);
};

const queuedPromises: Case = (scale) => async () => {
  const settlers: { resolve: (line: string) => void; reject: () => void }[] = [];
  const wait = (): Promise<string> => new Promise((resolve, reject) => settlers.push({ resolve, reject }));
  const waits = Promise.all(Array.from({ length: 10_000 * scale }, wait));
  for (const { resolve } of settlers) resolve("x");
  strictEqual((await waits).join("").length, 10_000 * scale);
};

const GROUPS: Record<string, Record<string, Case>> = {
  "one frame of 1.6 MB, then 16 MB, in 256-byte chunks": casesOf(
    { ...FORMATS, ...ONE_FRAME_ONLY },
    (format) => (scale) => framing(format, 1, 1_600_000 * scale, 256),
  ),
  "20,000, then 200,000 frames in one chunk": casesOf(
    { ...FORMATS, ...SMALL_FRAMES_ONLY },
    (format) => (scale) => framing(format, 20_000 * scale, 64, 2 ** 30),
  ),
  "2,000, then 20,000 false syncs in one chunk": {
    synced: (scale) =>
      framing(
        written(synced("$", "netstring"), (payload) => payload, "$99:"),
        2000 * scale,
        64,
        2 ** 30,
      ),
  },
  "10,000, then 100,000 calls": {
    "alternating line and chunk reads"(scale) {
      const wire = Buffer.from("a line of text\n\xff\n\x00\n".repeat(5_000 * scale), "latin1");
      return async () => {
        const handle = open(wire);
        while (handle.position < wire.length)
          strictEqual((await handle.read("line")).length + (await handle.read("chunk", 4)).length, 18);
      };
    },
    "queued reads": queuedReads,
    "queued writes": (scale) => async () => {
      const [near, far] = pair();
      const writes = Promise.all(Array.from({ length: 10_000 * scale }, () => far.write("line", "x")));
      await Promise.all([writes, near.read("chunk", 20_000 * scale)]);
    },
    // The garbage collector's share in the two above: the larger queue outlives the young generation.
    "queued bare promises, as a control": queuedPromises,
  },
  // Both sizes are past that step, so what is left is growth.
  "100,000, then 1,000,000 calls": {
    "queued reads": (scale) => queuedReads(10 * scale),
    "queued bare promises, as a control": (scale) => queuedPromises(10 * scale),
  },
};

export const GROWTH_JOBS = {
  /** Gives the median milliseconds at both scales. */
  async growth(group: string, name: string): Promise<number[]> {
    const lanes = [1, 10].map((scale) => ({ run: GROUPS[group][name](scale), times: [] as number[] }));
    for (let round = -1; round < 5; round++) {
      for (const { run, times } of lanes) {
        const began = performance.now();
        await run();
        if (round >= 0) times.push(performance.now() - began);
      }
    }
    return lanes.map(({ times }) => median(times));
  },
};

export async function reportGrowth(runtime: Runtime, only: string): Promise<void> {
  for (const [group, cases] of Object.entries(GROUPS)) {
    printHead(group, "Small, ms", "Large, ms", "Time per byte, large over small");
    for (const name of Object.keys(cases).filter((title) => title.includes(only))) {
      const [small, large] = await alone<number[]>(runtime, "growth", group, name);
      printRow(name, small.toFixed(1), large.toFixed(1), (large / small / 10).toFixed(2));
    }
  }
}
