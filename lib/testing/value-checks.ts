import type { Bytes } from "../index.js";
import { bytesOf, type CodecTrial, failure, MOST_PAIRED, type Wire } from "./codec-trial.js";
import { offsetsIn } from "./cuts.js";
import { framesOf, type Outcome, sameFrames } from "./outcomes.js";
import { show } from "./show.js";

/** A value as it was sent, and the frame that it should be read as. */
export interface Sent {
  readonly wire: Bytes | string;
  readonly frame: unknown;
}

const END_ADVICE = 'If the end of the input rightly completes a frame, set `framedBy: "end"`.';

function readBack(trial: CodecTrial, sent: readonly Sent[]): Outcome[] {
  const wire = sent.map(({ wire }) => wire);
  const frames = sent.map(({ frame }) => frame);
  const input = bytesOf(wire);
  const takesNothing = input.length === 0 && trial.framing !== "messages";
  const outcomes = trial.read(wire, [], { once: takesNothing });
  if (outcomes.length !== frames.length || !sameFrames(outcomes, frames, trial.equal)) {
    throw trial.error("round-trip", failure(input, [], frames.map((frame) => show(frame)).join(", "), outcomes));
  }
  return outcomes;
}

/** Each value reads back alone, next to others and among all. Returns the wires that it tried. */
export function checkRoundTrips(trial: CodecTrial, values: readonly Sent[]): Wire[] {
  const followable: Sent[] = [];
  for (const sent of values) {
    if (sent.wire.length === 0 && trial.framing === "chunks") continue;
    const outcomes = readBack(trial, [sent]);
    const awaitedEnd = outcomes.some((outcome) => outcome.kind === "frame" && outcome.atEnd);
    if (awaitedEnd && trial.framing === "bytes") {
      const late = failure(bytesOf([sent.wire]), [], "the frame as soon as its bytes are there", outcomes);
      throw trial.error("round-trip", { ...late, found: `${late.found}, but only after the end` }, END_ADVICE);
    }
    if (trial.framing === "messages" || (trial.framing !== "chunks" && !awaitedEnd && sent.wire.length > 0)) {
      followable.push(sent);
    }
  }
  const paired = followable.slice(0, MOST_PAIRED);
  for (const first of paired) for (const second of paired) readBack(trial, [first, second]);
  const runs = followable.length > 0 ? [[...followable, followable[0]]] : [];
  for (const run of runs) readBack(trial, run);
  return [...values.map((sent) => [sent]), ...runs].map((run) => run.map(({ wire }) => wire));
}

/**
 * An input that ends early gives the frames that it holds whole, and then `TruncatedError` unless nothing of the
 * next frame is there. `whole` are the outcomes of the full input.
 */
function endsRightly(
  trial: CodecTrial,
  outcomes: Outcome[],
  whole: Outcome[],
  length: number,
  single: boolean,
): boolean {
  const last = outcomes.at(-1);
  if (trial.framing !== "bytes") return last?.kind !== "fault";
  const frames = framesOf(outcomes);
  const complete = whole.filter((outcome) => outcome.kind === "frame" && outcome.position <= length).length;
  if (frames.length < complete || !sameFrames(outcomes, framesOf(whole).slice(0, frames.length), trial.equal)) {
    return false;
  }
  const errors = outcomes.length - frames.length;
  if (errors > 0) return errors === 1 && last?.kind === "error" && last.code === "TRUNCATED";
  // Only in a sample may the missing frame be mere filler so far.
  return !single || frames.length > 0;
}

/** Ends a wire that reads without an error at each byte. With `single`, it is the encoding of one value. */
export function checkTruncation(trial: CodecTrial, wire: Wire, single: boolean): void {
  const whole = trial.read(wire);
  if (whole.some(({ kind }) => kind !== "frame")) return;
  const bytes = bytesOf(wire);
  for (const length of offsetsIn(bytes.length)) {
    const input = bytes.slice(0, length);
    const outcomes = trial.read([input]);
    if (endsRightly(trial, outcomes, whole, length, single)) continue;
    const expected = `the whole frames and then TruncatedError, since this is only the start of ${show(bytes)}`;
    throw trial.error("truncation", failure(input, [], expected, outcomes), END_ADVICE);
  }
}
