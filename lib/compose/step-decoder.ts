import { checkOptions, checkSize, hasMethods } from "../base/check.js";
import { describe, messageOf } from "../base/describe.js";
import type { ChunkDecoder } from "../codecs/sized/chunk.js";
import { type Decoder, type Input, isMore, type Mark, MORE } from "../framing/codec.js";
import { type Part, readPart } from "./parts.js";
import { Step, type StepReader, type StepSource } from "./steps.js";

/**
 * Steps that take no bytes never meet the frame limit, so a count sent by the peer could run them for ever. A frame
 * may have this many, those of nested formats included, and a few more for each of its bytes.
 */
const MOST_EMPTY_STEPS = 65_536;
const EMPTY_STEPS_PER_BYTE = 2;
/** A generator may make a new codec for every step. */
const MOST_DECODERS = 32;

/** How many steps have taken no bytes, in the whole stream. Nested formats add up their counts here. */
export const EMPTY_STEPS = /* @__PURE__ */ Symbol();

/** A generator function, with the types of `take` left out. */
export type Generate = (take: StepSource["take"]) => unknown;

/** Runs a generator of steps as one decoder. The suspended generator is the frame's progress. */
export class StepDecoder implements Decoder<unknown>, StepReader {
  readonly #generate: Generate;
  readonly #source: StepSource;
  /** Each part's decoder serves one step after another, as it would serve reads. */
  readonly #parts: Part[] = [];
  readonly #decoders: Decoder<unknown>[] = [];
  #generator: Iterator<unknown, unknown, unknown> | undefined;
  /** Set only while the generator's own code runs. */
  #input: Input | undefined;
  /** The index of the part whose step waits for input, or -1. */
  #waiting = -1;
  /** What a step threw inside the generator, which must not get to catch it. */
  #failure: { readonly error: unknown } | undefined;
  #frameStart!: Mark;
  #stepStart = 0;
  #emptyBefore = 0;

  constructor(generate: Generate, source: StepSource) {
    this.#generate = generate;
    this.#source = source;
  }

  decode(input: Input): unknown {
    const generator = (this.#generator ??= this.#begin(input));
    let frame = this.#waiting < 0 ? undefined : this.#run(input, this.#waiting);
    while (!isMore(frame)) {
      const { done, value } = this.#resume(input, generator, frame);
      if (this.#failure) throw this.#failure.error;
      if (done) {
        this.#generator = undefined;
        return value;
      }
      if (this.#waiting >= 0) break;
      if (!(value instanceof Step)) {
        throw new TypeError(`Expected a composed format to \`yield* take(format)\`, but it yielded ${describe(value)}`);
      }
      frame = this.#start(input, value);
    }
    return MORE;
  }

  /** Reads a step from inside the generator. Codecs are left to `decode`, since they may nest deeply. */
  attempt(step: Step): unknown {
    const input = this.#input;
    if (input === undefined || typeof step.format !== "string") return MORE;
    this.#input = undefined;
    try {
      const frame = this.#start(input, step);
      if (!isMore(frame)) this.#input = input;
      return frame;
    } catch (error) {
      this.#failure = { error };
      return MORE;
    }
  }

  #begin(input: Input): Iterator<unknown, unknown, unknown> {
    const steps = this.#generate(this.#source.take);
    if (!hasMethods<Iterable<unknown>>(steps, Symbol.iterator)) {
      throw new TypeError(`Expected \`compose\` to be given a \`function*\`, but it returned ${describe(steps)}`);
    }
    this.#frameStart = input.mark();
    this.#stepStart = input.position;
    this.#emptyBefore = emptySteps(input);
    return steps[Symbol.iterator]();
  }

  /** Runs the generator until it has to wait, giving it the frame of the step that it waited for. */
  #resume(
    input: Input,
    generator: Iterator<unknown, unknown, unknown>,
    frame: unknown,
  ): IteratorResult<unknown, unknown> {
    this.#input = input;
    this.#source.reader = this;
    try {
      return generator.next(frame);
    } catch (cause) {
      throw input.badFrame(messageOf(cause), { cause });
    } finally {
      this.#input = this.#source.reader = undefined;
    }
  }

  #start(input: Input, { format, size, options }: Step): unknown {
    const source = this.#source;
    const field = size === undefined && options === undefined ? source.fieldOf(format) : undefined;
    if (field !== undefined && field.size <= input.available && this.#used() + field.size <= input.limit) {
      const value = field.readAt(input, input.bytes, input.start);
      input.advance(field.size);
      this.#stepStart += field.size;
      return value;
    }
    const part = (size === undefined ? source.formats : source.chunks).get(format, checkOptions(options));
    const index = this.#indexOf(part);
    if (size !== undefined) (this.#decoders[index] as ChunkDecoder).size = checkSize("size", size);
    return this.#run(input, index);
  }

  #indexOf(part: Part): number {
    const parts = this.#parts;
    for (let index = 0; index < parts.length; index++) if (parts[index] === part) return index;
    if (parts.length === MOST_DECODERS) parts.length = this.#decoders.length = 0;
    this.#decoders.push(part.codec.decoder());
    return parts.push(part) - 1;
  }

  /** The bytes of the earlier steps. It is negative while the first one skips filler. */
  #used(): number {
    return this.#stepStart - this.#frameStart.position;
  }

  #run(input: Input, index: number): unknown {
    const frame = readPart(input, this.#parts[index], this.#decoders[index], this.#used());
    this.#waiting = isMore(frame) ? index : -1;
    if (isMore(frame)) return frame;
    if (input.position === this.#stepStart) input.remember(EMPTY_STEPS, emptySteps(input) + 1);
    this.#stepStart = input.position;
    if (emptySteps(input) - this.#emptyBefore <= MOST_EMPTY_STEPS + EMPTY_STEPS_PER_BYTE * this.#used()) return frame;
    throw input.badFrame(`over ${MOST_EMPTY_STEPS} steps took no bytes`);
  }
}

function emptySteps(input: Input): number {
  return (input.recall(EMPTY_STEPS) as number | undefined) ?? 0;
}
