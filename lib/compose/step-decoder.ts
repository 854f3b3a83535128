import { isBytes } from "../base/bytes.js";
import { checkLimit, checkOptions, hasMethods } from "../base/check.js";
import { type Decoder, DEFAULT_MAX_FRAME_SIZE, type Input, MORE } from "../framing/codec.js";
import type { DecoderInput } from "../framing/decoder-input.js";
import { describe, messageOf } from "../base/describe.js";
import { isHandleError } from "../base/errors.js";
import { resolveFormat } from "../codecs/formats.js";

/** Steps that take no bytes never meet the frame limit, so a count sent by the peer could run them for ever. */
const MOST_EMPTY_STEPS = 65_536;
/** A generator may make a new codec for every step. */
const MOST_CACHED_FORMATS = 64;

type Options = Readonly<Record<string, unknown>> | undefined;

/** What a generator yields to get one frame of a format. */
export class Step {
  constructor(
    readonly format: unknown,
    readonly options: object | undefined,
  ) {}

  *[Symbol.iterator](): Generator<this, unknown, unknown> {
    return yield this;
  }
}

/** A format that is ready for steps. Its decoder serves one after another, as it would serve reads. */
interface StepReader {
  readonly options: Options;
  readonly decoder: Decoder<unknown>;
  readonly limit: number | undefined;
  readonly defaultLimit: number | undefined;
}

/** An array may have been changed in place, so it never counts as the same. */
function sameOptions(a: Options, b: Options): boolean {
  if (!a || !b) return a === b;
  for (const name in a) if (a[name] !== b[name] || Array.isArray(a[name]) || isBytes(a[name])) return false;
  for (const name in b) if (a[name] !== b[name]) return false;
  return true;
}

/** Runs a generator of steps as one decoder. The suspended generator is the frame's progress. */
export class StepDecoder implements Decoder<unknown> {
  readonly #begin: () => unknown;
  readonly #readers = new Map<unknown, StepReader>();
  #generator: Iterator<unknown, unknown, unknown> | undefined;
  /** The reader of the step under way. */
  #reader: StepReader | undefined;
  #frameStart = 0;
  #stepStart = 0;
  #emptySteps = 0;

  constructor(begin: () => unknown) {
    this.#begin = begin;
  }

  decode(input: Input): unknown {
    let frame: unknown;
    for (;;) {
      if (!this.#reader) {
        const { done, value } = this.#resume(input, frame);
        if (done) {
          this.#generator = undefined;
          return value;
        }
        this.#reader = this.#readerFor(value);
      }
      frame = this.#runStep(this.#reader, input);
      if (frame === MORE) return MORE;
      this.#reader = undefined;
      this.#emptySteps = input.position === this.#stepStart ? this.#emptySteps + 1 : 0;
      this.#stepStart = input.position;
      if (this.#emptySteps > MOST_EMPTY_STEPS) throw input.badFrame(`over ${MOST_EMPTY_STEPS} steps took no bytes`);
    }
  }

  /** Runs the generator up to its next step, giving it the frame of the last one. */
  #resume(input: Input, frame: unknown): IteratorResult<unknown, unknown> {
    if (!this.#generator) {
      const steps = this.#begin();
      if (!hasMethods<Iterable<unknown>>(steps, Symbol.iterator)) {
        throw new TypeError(`Expected \`compose\` to be given a \`function*\`, but it returned ${describe(steps)}`);
      }
      this.#generator = steps[Symbol.iterator]();
      this.#frameStart = this.#stepStart = input.position;
      this.#emptySteps = 0;
    }
    try {
      return this.#generator.next(frame);
    } catch (cause) {
      throw input.badFrame(messageOf(cause), { cause });
    }
  }

  #readerFor(step: unknown): StepReader {
    if (!(step instanceof Step)) {
      throw new TypeError(`Expected a composed format to \`yield* take(format)\`, but it yielded ${describe(step)}`);
    }
    const options = checkOptions(step.options) as Options;
    let reader = this.#readers.get(step.format);
    if (!reader || !sameOptions(reader.options, options)) {
      const codec = resolveFormat(step.format, options);
      reader = {
        options: options && { ...options },
        decoder: codec.decoder(),
        limit: checkLimit("maxFrameSize", options?.maxFrameSize) ?? codec.maxFrameSize,
        defaultLimit: codec.defaultMaxFrameSize,
      };
      if (this.#readers.size >= MOST_CACHED_FORMATS) this.#readers.clear();
      this.#readers.set(step.format, reader);
    }
    return reader;
  }

  /** Lets a step use what the earlier ones have left of the limit. */
  #runStep(reader: StepReader, input: Input): unknown {
    const { limit, consumed, filler } = input as DecoderInput;
    const room = limit - Math.max(0, this.#stepStart - Math.max(this.#frameStart, consumed + filler));
    if (room < 0) throw input.tooLarge();
    const own = reader.limit ?? (limit <= DEFAULT_MAX_FRAME_SIZE ? reader.defaultLimit : undefined) ?? Infinity;
    input.limit = Math.min(room, own);
    try {
      return reader.decoder.decode(input);
    } catch (error) {
      input.limit = limit;
      if (isHandleError(error, "FRAME_TOO_LARGE") && error.limit === room && room < limit) throw input.tooLarge();
      // The step's end may be known, but the frame's is not.
      if (isHandleError(error)) error.recoverable = false;
      throw error;
    } finally {
      input.limit = limit;
    }
  }
}
