import { type FixedField, fixedFieldOf } from "../base/fixed-field.js";
import { FormatCache } from "../codecs/format-cache.js";
import { withSize } from "../codecs/formats.js";
import { chunk, type ChunkOptions } from "../codecs/sized/chunk.js";
import { isMore, MORE } from "../framing/codec.js";

const MOST_FIELDS = 16;

/** What reads steps from inside a generator. */
export interface StepReader {
  /** The step's frame, or `MORE` to have the generator suspended. */
  attempt(step: Step): unknown;
}

/** What `take` gives. It is its own iterator, and suspends the generator only if its frame is not at hand. */
export class Step implements Iterator<Step, unknown, unknown> {
  #state: "new" | "begun" | "suspended" = "new";

  constructor(
    readonly source: StepSource,
    readonly format: unknown,
    /** The size of a chunk, where it stands bare. */
    readonly size: number | undefined,
    readonly options: object | undefined,
  ) {}

  [Symbol.iterator](): Step {
    const step = this.#state === "new" ? this : new Step(this.source, this.format, this.size, this.options);
    step.#state = "begun";
    return step;
  }

  next(frame?: unknown): IteratorResult<Step, unknown> {
    const { reader } = this.source;
    const value = this.#state === "suspended" ? frame : reader === undefined ? MORE : reader.attempt(this);
    const done = !isMore(value);
    if (!done) this.#state = "suspended";
    return { done, value: done ? value : this } as IteratorResult<Step, unknown>;
  }
}

/** One generator's `take`, and the formats that it has named. Its decoders share them, since each payload has a new one. */
export class StepSource {
  readonly formats = new FormatCache();
  /** Chunks whose size stands bare. The size is given to the decoder, so that a new one needs no new codec. */
  readonly chunks = new FormatCache({ chunk: (options: ChunkOptions) => chunk({ ...options, size: 0 }) });
  /** The decoder that is running the generator at this moment. */
  reader: StepReader | undefined;
  /** The first few formats that came with no options, and their fields. A search of so few is quicker than a `Map`. */
  readonly #plain: unknown[] = [];
  readonly #fields: (FixedField | undefined)[] = [];

  readonly take = (format: unknown, second?: number | object, third?: object): Step =>
    typeof second === "number" && format === "chunk"
      ? new Step(this, format, second, third)
      : new Step(this, format, undefined, withSize(second, third));

  /** The field of a format that can be read in place, and takes some bytes. */
  fieldOf(format: unknown): FixedField | undefined {
    const plain = this.#plain;
    for (let index = 0; index < plain.length; index++) if (plain[index] === format) return this.#fields[index];
    if (plain.length === MOST_FIELDS) return undefined;
    const field = fixedFieldOf(this.formats.get(format, undefined).codec);
    this.#fields.push(field?.size ? field : undefined);
    return this.#fields[plain.push(format) - 1];
  }
}
