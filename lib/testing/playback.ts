import { type Codec, FrameReader, isHandleError, MORE } from "../index.js";
import { firstDifference } from "./equal.js";
import { guardCodec } from "./guard.js";
import type { Outcome } from "./outcomes.js";

/** What a reader is fed, and what happens to its reads meanwhile. */
export interface Script {
  readonly chunks: readonly (Uint8Array | string)[];
  readonly messages?: boolean;
  readonly readOnly: boolean;
  readonly maxFrameSize?: number | undefined;
  /** Reads one frame only, which may take no bytes. */
  readonly once?: boolean;
  /** Feeds all chunks before the first read, and not each when a read waits for it. */
  readonly ahead?: boolean;
  /** Uses the decoder's `decodeRun` from the second frame on. */
  readonly runs?: boolean;
  /** Peeks at each frame before reading it. */
  readonly peek?: boolean;
  /** Gives up the read that waits between two chunks, and lets another format look at the bytes. */
  readonly cancel?: boolean;
  /** Runs between two chunks. */
  readonly between?: () => unknown;
}

const NEVER_WHOLE: Codec<never, never> = {
  maxFrameSize: Infinity,
  decoder: () => ({ decode: (input) => input.more() }),
};

function outcomeOf(error: unknown): Outcome {
  if (isHandleError(error) && "offset" in error) {
    return { kind: "error", code: error.code, recoverable: error.recoverable, offset: error.offset, error };
  }
  return { kind: "fault", problem: "an error that is no verdict on the bytes", error };
}

/** One reader, fed by a script. */
class Playback {
  readonly #script: Script;
  readonly #codec: Codec<unknown, never>;
  readonly #reader: FrameReader;
  /** Copies, since a faulty decoder may write to them. */
  readonly #chunks: (Uint8Array | string)[];
  #fed = 0;

  constructor(codec: Codec<unknown, never>, script: Script) {
    const { chunks, messages, readOnly, runs } = script;
    this.#script = script;
    this.#codec = guardCodec(codec, runs);
    this.#chunks = chunks.map((chunk) => (typeof chunk === "string" ? chunk : new Uint8Array(chunk)));
    this.#reader = new FrameReader({ readOnly, messages, runsAtOnce: runs });
  }

  run(): Outcome[] {
    const outcomes: Outcome[] = [];
    const most = this.#chunks.reduce((count, chunk) => count + 3 * chunk.length + 1, 1);
    while (this.#script.ahead && this.#fed < this.#chunks.length) this.#feed();
    for (let outcome = this.#read(); outcome; outcome = this.#read()) {
      outcomes.push(outcome);
      if (this.#script.once || (outcome.kind !== "frame" && !(outcome.kind === "error" && outcome.recoverable))) break;
      if (outcomes.length > most) {
        outcomes.push({ kind: "fault", problem: "a recoverable error without end; advance past the bad frame first" });
        break;
      }
    }
    if (this.#inputChanged()) outcomes.push({ kind: "fault", problem: "a decoder that writes to `input.bytes`" });
    return outcomes;
  }

  get #ended(): boolean {
    return this.#fed > this.#chunks.length;
  }

  /** Gives nothing at a clean end. */
  #read(): Outcome | undefined {
    const { maxFrameSize, once, peek } = this.#script;
    const [reader, codec, options] = [this.#reader, this.#codec, { maxFrameSize }];
    const frames = reader.frames(codec, options);
    const next = (): unknown => {
      const step = frames.next();
      return step.done ? MORE : step.value;
    };
    try {
      if (peek) this.#feedUntil(() => reader.peek(codec, options));
    } catch {
      // The read meets the same error.
    }
    try {
      const value = this.#feedUntil(once ? () => reader.read(codec, options) : next);
      return value === MORE ? undefined : { kind: "frame", value, position: reader.position, atEnd: this.#ended };
    } catch (error) {
      return outcomeOf(error);
    }
  }

  /** Feeds chunks, and then the end, until a call gives a frame. */
  #feedUntil(call: () => unknown): unknown {
    for (;;) {
      const frame = call();
      if (frame !== MORE || this.#ended) return frame;
      if (this.#fed > 0) {
        // A handle would carry on with the same decoder after an abort, unless another format comes in between.
        if (this.#script.cancel) this.#reader.peek(NEVER_WHOLE);
        this.#script.between?.();
      }
      this.#feed();
    }
  }

  #feed(): void {
    const chunk = this.#chunks.at(this.#fed++);
    if (chunk === undefined) this.#reader.end();
    else this.#reader.receive(chunk as Uint8Array<ArrayBuffer> | string);
  }

  #inputChanged(): boolean {
    return this.#script.chunks.some(
      (chunk, index) => typeof chunk !== "string" && firstDifference(chunk, this.#chunks[index] as Uint8Array) >= 0,
    );
  }
}

/** Reads all of a script's input, and lists what the reads gave up to the clean end or the first lasting error. */
export function play(codec: Codec<unknown, never>, script: Script): Outcome[] {
  return new Playback(codec, script).run();
}
