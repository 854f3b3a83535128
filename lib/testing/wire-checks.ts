import type { Bytes } from "../index.js";
import { joinBytes } from "./bytes.js";
import type { CodecCheck } from "./check-error.js";
import { bytesOf, type CodecTrial, type Failure, type Wire } from "./codec-trial.js";
import { type Cuts, offsetsIn, waysToCut } from "./cuts.js";
import { shrink } from "./shrink.js";

/** A check that needs no expected frames, so that it holds for any input and its failures can be shrunk. */
export interface WireCheck {
  readonly name: CodecCheck;
  readonly advice: string;
  find(trial: CodecTrial, wire: Wire): Promise<Failure | undefined>;
}

const STATE_ADVICE = "Keep a frame's progress in the decoder, and what outlasts a frame in `input.remember()`.";
const MOST_DAMAGED = 48;
const LONGEST_DAMAGED = 256;

/** Messages cannot be cut, so they are read just once. */
function cutting(trial: CodecTrial, wire: Wire, ways: (length: number) => Iterable<Cuts>): Iterable<Cuts> {
  return trial.framing === "messages" ? [[]] : ways(bytesOf(wire).length);
}

function atEachByte(length: number): Cuts[] {
  const offsets = offsetsIn(length);
  return [[], ...offsets.map((offset) => [offset]), offsets];
}

function wholeAndFinest(length: number): Cuts[] {
  return [[], offsetsIn(length)];
}

/** A decoder that waits for a count of bytes sees only the first chunk and the whole, so both extremes are tried. */
function extremes(length: number): Cuts[] {
  return length > 2 ? [[length - 1], offsetsIn(length)] : [offsetsIn(length)];
}

/** Looks through all the ways to cut only once an extreme one has failed. */
async function compareQuickly(trial: CodecTrial, wire: Wire, maxFrameSize?: number): Promise<Failure | undefined> {
  const found = await trial.compare(wire, cutting(trial, wire, extremes), { maxFrameSize });
  return found && ((await trial.compare(wire, cutting(trial, wire, waysToCut), { maxFrameSize })) ?? found);
}

/** The start of an input with one byte changed or removed. */
function* damaged(input: Bytes): Generator<Bytes> {
  const start = input.subarray(0, LONGEST_DAMAGED);
  for (const [at, byte] of start.entries()) {
    if (at >= MOST_DAMAGED / 2 && at < start.length - MOST_DAMAGED / 2) continue;
    for (const others of [[], [0], [0xff], [byte ^ 1]]) {
      yield joinBytes([start.subarray(0, at), Uint8Array.from(others), start.subarray(at + 1)]);
    }
  }
}

/** Limits that the frames of an input just keep and just break, whatever their overhead. */
function limitsFor(length: number): Set<number> {
  const near = Array.from({ length: Math.min(length, 12) }, (_, below) => length - 1 - below);
  return new Set([0, 1, length >> 2, length >> 1, ...near]);
}

export const CUTS: WireCheck = {
  name: "cuts",
  advice:
    'Wait for the whole frame, and keep distances from `input.start`, never indexes. If frames rightly follow the cuts, set `framedBy: "chunks"`.',
  find: (trial, wire) => trial.compare(wire, cutting(trial, wire, waysToCut)),
};

export const CANCELLATION: WireCheck = {
  name: "cancellation",
  advice: `The read was aborted at each cut, and made again. ${STATE_ADVICE}`,
  find: (trial, wire) => trial.compare(wire, cutting(trial, wire, atEachByte), { cancel: true }),
};

export const PEEK: WireCheck = {
  name: "peek",
  advice: `Each read followed a peek. ${STATE_ADVICE}`,
  find: (trial, wire) => trial.compare(wire, cutting(trial, wire, wholeAndFinest), { peek: true }),
};

export const SHARING: WireCheck = {
  name: "sharing",
  advice: `At each cut, another handle read the same input with the same codec. ${STATE_ADVICE}`,
  find(trial, wire) {
    const ways = cutting(trial, wire, (length) => offsetsIn(length).map((offset) => [offset]));
    return trial.compare(wire, ways, { between: () => trial.read(wire) });
  },
};

export const LIMIT: WireCheck = {
  name: "limit",
  advice: "Compare with `input.limit` both while a frame is arriving and once it is whole.",
  async find(trial, wire) {
    for (const limit of limitsFor(bytesOf(wire).length)) {
      const found = await compareQuickly(trial, wire, limit);
      if (found) return found;
    }
    return undefined;
  },
};

const DAMAGE: WireCheck = {
  name: "damage",
  advice: "The input was damaged on purpose. A decoder must refuse bad bytes alike, however they arrive.",
  find: compareQuickly,
};

/** Throws for the first wire that fails, made as small as it can be. */
export async function checkWires(trial: CodecTrial, check: WireCheck, wires: Iterable<Wire>): Promise<void> {
  for (const wire of wires) {
    const found = await check.find(trial, wire);
    if (!found) continue;
    const attempt = async (input: Bytes): Promise<Failure | undefined> => {
      const next = await check.find(trial, [input]);
      // A codec that keeps state may still be upset by the run before, which would hide the cut that did it.
      return found.cuts.length > 0 && next?.cuts.length === 0 ? undefined : next;
    };
    const smallest = trial.framing === "messages" ? found : await shrink(found, attempt);
    throw trial.error(check.name, smallest, check.advice);
  }
}

export async function checkDamage(trial: CodecTrial, wires: readonly Wire[]): Promise<void> {
  for (const wire of wires) {
    await checkWires(
      trial,
      DAMAGE,
      Array.from(damaged(bytesOf(wire)), (input) => [input]),
    );
  }
}
