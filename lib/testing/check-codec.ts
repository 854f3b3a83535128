import type { Codec } from "../index.js";
import { isBytes, toBytes } from "./bytes.js";
import { CheckError } from "./check-error.js";
import { bytesOf, CodecTrial, failure, type Framing, type Wire } from "./codec-trial.js";
import { encode } from "./encode.js";
import { equalValues } from "./equal.js";
import { type Equal, sameFrames } from "./outcomes.js";
import { show } from "./show.js";
import { checkRoundTrips, checkTruncation, type Sent } from "./value-checks.js";
import { CANCELLATION, checkDamage, checkWires, CUTS, LIMIT, PEEK, SHARING } from "./wire-checks.js";

/** Input as a peer would send it, and what reading all of it must give. */
export interface WireSample<Read = unknown> {
  /** The input. Text stands for its UTF-8, or for a text message. */
  readonly wire: Uint8Array | string;
  /** The good frames, in order. Default: any. */
  readonly frames?: readonly Read[];
  /** The `code` of the first error. Default: there must be none. */
  readonly error?: "BAD_FRAME" | "FRAME_TOO_LARGE" | "TRUNCATED";
}

/** What {@link checkCodec} takes. It needs at least one value or sample. */
export interface CheckCodecOptions<Read = unknown, Write = Read> {
  /** Values to write and read back. Default: none. */
  readonly values?: readonly Write[];
  /** Input to read, good or bad. Bare bytes or text stand for `{ wire }`. Default: none. */
  readonly samples?: readonly (WireSample<Read> | Uint8Array | string)[];
  /** The frame that a written value is read back as. Default: the value itself. */
  readonly readsAs?: (value: Write) => Read;
  /** Whether two frames are the same. Default: they are compared by structure. */
  readonly equal?: (a: Read, b: Read) => boolean;
  /**
   * What decides where a frame ends. Default: `"bytes"`, or what suits the built-in format of the same name.
   *
   * - `"bytes"`: its own bytes alone.
   * - `"end"`: the end of the input may complete it too, as for `rest` or a bare JSON number.
   * - `"chunks"`: how the input was cut, as for `raw`.
   * - `"messages"`: the transport's message boundaries. Each value and sample is then one message.
   */
  readonly framedBy?: "bytes" | "end" | "chunks" | "messages";
  /** Reads as from a file instead of a connection. It makes `"end"` the default of `framedBy`. Default: false. */
  readonly readOnly?: boolean;
}

const FRAMINGS: readonly Framing[] = ["bytes", "end", "chunks", "messages"];

function defaultFraming(name: string | undefined, readOnly: boolean): Framing {
  if (name === "raw") return "chunks";
  if (name?.split(" ")[0] === "message") return "messages";
  return readOnly || name === "rest" || name === "json" ? "end" : "bytes";
}

function expectThat(holds: boolean, name: string, wanted: string, value: unknown): void {
  if (!holds) throw new TypeError(`Expected \`${name}\` to be ${wanted}, got ${show(value)}`);
}

function toSample(sample: WireSample | Uint8Array | string): WireSample {
  const full = typeof sample === "string" || isBytes(sample) ? { wire: sample } : sample;
  const wire: unknown = (full as Partial<WireSample> | null)?.wire;
  expectThat(typeof wire === "string" || isBytes(wire), "samples", "bytes, text or `{ wire }` each", sample);
  return full;
}

async function checkSample(trial: CodecTrial, { wire, frames, error }: WireSample): Promise<Wire> {
  const input = [typeof wire === "string" ? wire : toBytes(wire)];
  const outcomes = await trial.read(input);
  const firstError = outcomes.find((outcome) => outcome.kind !== "frame");
  const code = firstError?.kind === "error" ? firstError.code : firstError?.kind;
  if (code === error && (!frames || sameFrames(outcomes, frames, trial.equal))) return input;
  const expected = `${frames ? show(frames) : "frames"} and ${error ?? "no error"}`;
  throw trial.error("sample", failure(bytesOf(input), [], expected, outcomes));
}

async function send<T>(trial: CodecTrial, codec: Codec<unknown, T>, value: T, frame: unknown): Promise<Sent> {
  try {
    return { wire: await encode(codec, value, trial.framing === "messages"), frame };
  } catch (cause) {
    const message = `${trial.headline("round-trip")}: writing ${show(value)} gives ${show(cause)}`;
    throw new CheckError(message, { check: "round-trip", cause });
  }
}

function smallestFirst<T>(items: readonly T[], wireOf: (item: T) => Wire): T[] {
  return items
    .map((item) => ({ item, size: bytesOf(wireOf(item)).length }))
    .sort((a, b) => a.size - b.size)
    .map(({ item }) => item);
}

/**
 * Checks that a codec keeps the contract: values read back, frames and errors do not depend on how the input is cut,
 * an early end is `TruncatedError`, and an aborted read or a peek loses nothing. Resolves if all holds, and rejects
 * with a {@link CheckError} that names the smallest failing input and its cuts.
 */
export async function checkCodec<Read, Write = Read>(
  codec: Codec<Read, Write>,
  options: CheckCodecOptions<NoInfer<Read>, NoInfer<Write>>,
): Promise<void> {
  const given = codec as Partial<typeof codec> | undefined;
  expectThat(typeof given?.decoder === "function", "codec", "a codec value, such as `line()`", codec);
  const { values = [], samples = [], readsAs, equal = equalValues, readOnly = false, framedBy } = { ...options };
  expectThat(Array.isArray(values), "values", "an array", values);
  expectThat(Array.isArray(samples), "samples", "an array", samples);
  expectThat(values.length + samples.length > 0, "options", "an object with `values` or `samples`", options);
  expectThat(
    values.length === 0 || !!codec.encode,
    "values",
    "left out, and `samples` given, without an encoder",
    values,
  );
  expectThat(!framedBy || FRAMINGS.includes(framedBy), "framedBy", `one of ${show(FRAMINGS)}`, framedBy);

  const trial = new CodecTrial(codec, framedBy ?? defaultFraming(codec.name, readOnly), equal as Equal, readOnly);
  const sent: Sent[] = [];
  for (const value of values) sent.push(await send(trial, codec, value, readsAs ? readsAs(value) : value));
  const written = await checkRoundTrips(
    trial,
    smallestFirst(sent, ({ wire }) => [wire]),
  );
  const sampled: Wire[] = [];
  for (const sample of smallestFirst(samples.map(toSample), ({ wire }) => [toBytes(wire)])) {
    sampled.push(await checkSample(trial, sample));
  }

  // A format whose frames take no bytes, such as `chunk(0)`, can be read once but not to the end.
  const wires = smallestFirst([...written, ...sampled], (wire) => wire).filter((wire) => bytesOf(wire).length > 0);
  await checkWires(trial, CUTS, wires);
  if (trial.framing !== "messages") {
    for (const wire of wires) await checkTruncation(trial, wire, wire.length === 1 && written.includes(wire));
  }
  for (const check of [CANCELLATION, PEEK, SHARING, LIMIT]) await checkWires(trial, check, wires);
  await checkDamage(trial, wires);
}
