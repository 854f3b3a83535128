import { concatBytes } from "../base/bytes.js";
import { toBytes } from "../base/utf8.js";
import type { Bytes, Codec } from "../index.js";
import { CheckError, type CodecCheck } from "./check-error.js";
import { type Cuts, cutUp } from "./cuts.js";
import { type Equal, type Outcome, sameOutcomes, showOutcomes, showParting } from "./outcomes.js";
import { play, type Script } from "./playback.js";
import { show, showList } from "./show.js";

/** How many values, and how many samples, are read next to each other in every order. */
export const MOST_PAIRED = 6;

/** What decides where a codec's frames end. */
export type Framing = NonNullable<Codec<unknown>["framedBy"]>;

/** Messages, or else pieces that follow each other in a byte stream. */
export type Wire = readonly (Bytes | string)[];

/** How the reads of one run differ from the plain ones. */
export type Variation = Omit<Script, "chunks" | "messages" | "readOnly">;

/** One input on which a check fails. */
export interface Failure {
  readonly input: Bytes;
  readonly cuts: Cuts;
  readonly expected: string;
  readonly found: string;
  readonly cause?: unknown;
}

export function bytesOf(wire: Wire): Bytes {
  return concatBytes(wire.map(toBytes));
}

export function failure(input: Bytes, cuts: Cuts, expected: string, outcomes: readonly Outcome[]): Failure {
  const last = outcomes.at(-1);
  return {
    input,
    cuts,
    expected,
    found: showOutcomes(outcomes),
    cause: last?.kind === "frame" ? undefined : last?.error,
  };
}

/** A codec under test: runs it, compares runs and words the verdict. */
export class CodecTrial {
  readonly #codec: Codec<unknown, never>;
  readonly #readOnly: boolean;

  constructor(
    codec: Codec<unknown, never>,
    readonly framing: Framing,
    readonly equal: Equal,
    readOnly: boolean,
  ) {
    this.#codec = codec;
    this.#readOnly = readOnly;
  }

  /** Reads a wire. Messages stay as they are, and a byte stream is cut at `cuts`. */
  read(wire: Wire, cuts: Cuts = [], variation?: Variation): Outcome[] {
    const messages = this.framing === "messages";
    const chunks = messages ? wire : cutUp(bytesOf(wire), cuts);
    return play(this.#codec, { ...variation, chunks, messages, readOnly: this.#readOnly });
  }

  /** Finds the first of the `ways` to cut a wire that gives a fault, or other outcomes than the plain, uncut run. */
  compare(wire: Wire, ways: Iterable<Cuts>, variation?: Variation): Failure | undefined {
    const input = bytesOf(wire);
    const maxFrameSize = variation?.maxFrameSize;
    const plain = this.read(wire, [], { maxFrameSize });
    const sound = (outcomes: Outcome[]): boolean => outcomes.at(-1)?.kind !== "fault";
    const unsound = (cuts: Cuts, outcomes: Outcome[]): Failure =>
      failure(input, cuts, "frames, or errors made by `input.badFrame()` or `input.tooLarge()`", outcomes.slice(-1));
    if (!sound(plain)) return unsound([], plain);
    for (const cuts of ways) {
      const outcomes = this.read(wire, cuts, variation);
      if (!sound(outcomes)) return unsound(cuts, outcomes);
      if (this.framing === "chunks" && cuts.length > 0) continue;
      if (sameOutcomes(plain, outcomes, this.equal)) continue;
      const [expected, found] = showParting(plain, outcomes, this.equal);
      const limit = maxFrameSize === undefined ? "" : ` with \`maxFrameSize: ${maxFrameSize}\``;
      return { input, cuts, expected: `as from plain reads of one chunk${limit}: ${expected}`, found };
    }
    return undefined;
  }

  error(check: CodecCheck, { input, cuts, expected, found, cause }: Failure, advice?: string): CheckError {
    const lines = [
      this.headline(check),
      `input:    ${show(input)}`,
      `cut at:   ${showList(cuts, String) || "nowhere"}`,
      `expected: ${expected}`,
      `found:    ${found}`,
      ...(advice ? [advice] : []),
    ];
    return new CheckError(lines.join("\n  "), { check, input, cuts, cause });
  }

  headline(check: CodecCheck): string {
    return `The ${this.#codec.name ?? "given"} codec fails the ${check} check`;
  }
}
