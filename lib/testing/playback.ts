import { type Codec, Handle, isHandleError, type Receiver } from "../index.js";
import { firstDifference, toBytes } from "./bytes.js";

/** What one read gave. A `fault` is an outcome that no input justifies. */
export type Outcome =
  | { readonly kind: "frame"; readonly value: unknown; readonly position: number; readonly atEnd: boolean }
  | {
      readonly kind: "error";
      readonly code: string;
      readonly recoverable: boolean;
      readonly offset: number;
      readonly error: Error;
    }
  | { readonly kind: "fault"; readonly problem: string; readonly error?: unknown };

/** What a handle is fed, and what happens to its reads meanwhile. */
export interface Script {
  readonly chunks: readonly (Uint8Array | string)[];
  readonly messages?: boolean;
  readonly readOnly?: boolean;
  readonly maxFrameSize?: number;
  /** Reads one frame only, which may take no bytes. */
  readonly once?: boolean;
  /** Peeks at each frame before reading it. */
  readonly peek?: boolean;
  /** Aborts the read that waits between two chunks, and lets another format look at the bytes. */
  readonly cancel?: boolean;
  /** Runs between two chunks. */
  readonly between?: () => Promise<unknown>;
}

const ABORTED = Symbol("aborted");
/** A served read is known to have settled after this many promise jobs. */
const JOBS_TO_SETTLE = 4;

const NEVER_WHOLE: Codec<never, never> = { decoder: () => ({ decode: (input) => input.more() }) };

function ignore(): void {
  // The outcome does not matter.
}

function outcomeOf(error: unknown): Outcome {
  if (isHandleError(error) && "offset" in error) {
    return { kind: "error", code: error.code, recoverable: error.recoverable, offset: error.offset, error };
  }
  return { kind: "fault", problem: "an error that is no verdict on the bytes", error };
}

/** One handle, fed a chunk only when its read is waiting. It uses no timer, so the machine's speed plays no part. */
class Playback {
  readonly #script: Script;
  readonly #codec: Codec<unknown, never>;
  readonly #handle: Handle;
  /** Copies, since a faulty decoder may write to them. */
  readonly #chunks: (Uint8Array | string)[];
  #receiver!: Receiver;
  #fed = 0;
  #abort: AbortController | undefined;

  constructor(codec: Codec<unknown, never>, script: Script) {
    this.#script = script;
    this.#codec = codec;
    this.#chunks = script.chunks.map((chunk) => (typeof chunk === "string" ? chunk : toBytes(chunk)));
    this.#abort = script.cancel ? new AbortController() : undefined;
    this.#handle = new Handle({
      messages: script.messages,
      start: (receiver) => (this.#receiver = receiver),
      write: script.readOnly ? undefined : ignore,
      destroy: ignore,
    });
  }

  async run(): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    const most = this.#chunks.reduce((count, chunk) => count + 3 * chunk.length + 1, 1);
    for (let outcome = await this.#read(); outcome; outcome = await this.#read()) {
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

  /** Gives nothing at a clean end. */
  async #read(): Promise<Outcome | undefined> {
    const { maxFrameSize, once, peek } = this.#script;
    const handle = this.#handle;
    for (;;) {
      const options = { maxFrameSize, signal: this.#abort?.signal };
      if (peek) await this.#feedUntil(handle.peek(this.#codec, options));
      const result = await this.#feedUntil<{ value: unknown; done?: boolean }>(
        once
          ? handle.read(this.#codec, options).then((value) => ({ value, done: false }))
          : handle.frames(this.#codec, options).next(),
      );
      if (!result) return { kind: "fault", problem: "a read that still waits after the end" };
      if (result.status === "fulfilled") {
        const { value, done } = result.value;
        const atEnd = this.#fed > this.#chunks.length;
        return done ? undefined : { kind: "frame", value, position: handle.position, atEnd };
      }
      if (result.reason !== ABORTED) return outcomeOf(result.reason);
    }
  }

  /** Feeds chunks, and then the end, until a call settles. Gives nothing if it never does. */
  async #feedUntil<T>(call: Promise<T>): Promise<PromiseSettledResult<T> | undefined> {
    let result: PromiseSettledResult<T> | undefined;
    call.then(
      (value) => (result = { status: "fulfilled", value }),
      (reason: unknown) => (result = { status: "rejected", reason }),
    );
    for (;;) {
      this.#serveNow();
      for (let jobs = 0; jobs < JOBS_TO_SETTLE && !result; jobs++) await Promise.resolve();
      if (result || this.#fed > this.#chunks.length) return result;
      if (this.#fed > 0) {
        this.#cancel();
        await this.#script.between?.();
      }
      const chunk = this.#chunks.at(this.#fed++);
      if (chunk === undefined) this.#receiver.end();
      else this.#receiver.data(chunk);
    }
  }

  /** A handle would carry on with the same decoder after an abort, unless another format comes in between. */
  #cancel(): void {
    if (!this.#abort) return;
    this.#abort.abort(ABORTED);
    const other = new AbortController();
    this.#handle.peek(NEVER_WHOLE, { signal: other.signal, maxFrameSize: Infinity }).catch(ignore);
    this.#serveNow();
    other.abort(ABORTED);
    this.#abort = new AbortController();
  }

  /** A busy handle puts reads off until the event loop has turned, but `resume` serves them at once. */
  #serveNow(): void {
    this.#handle.resume();
  }

  #inputChanged(): boolean {
    return this.#script.chunks.some(
      (chunk, index) => typeof chunk !== "string" && firstDifference(chunk, this.#chunks[index] as Uint8Array) >= 0,
    );
  }
}

/** Reads all of a script's input, and lists what the reads gave up to the clean end or the first lasting error. */
export function play(codec: Codec<unknown, never>, script: Script): Promise<Outcome[]> {
  return new Playback(codec, script).run();
}
