import type { FixedField } from "../base/fixed-field.js";
import { type Decoder, type Input, isMore, type Mark, MORE, type More } from "../framing/codec.js";
import { type Part, readPart } from "./parts.js";

export type Values = Record<string, unknown>;

/** One field of a struct. */
export interface Field extends Part {
  readonly name: string;
  /** Whether it is left out of the value. */
  readonly isConstant: boolean;
  readonly fixed: FixedField | undefined;
}

/** An object to copy where a field is named like an inherited member, so that assigning to "__proto__" sets a value. */
export function blankOf(fields: readonly Field[]): Values | undefined {
  const names = fields.filter(({ isConstant }) => !isConstant).map(({ name }) => name);
  if (!names.some((name) => name in Object.prototype)) return undefined;
  return Object.fromEntries(names.map((name) => [name, undefined]));
}

/** A struct's own field, and never a member that every object inherits. */
export function valueOf(values: Values, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(values, name) ? undefined : values[name];
}

/** Reads fields one after another, and goes on where it stopped. */
export class StructDecoder implements Decoder<Values> {
  readonly #fields: readonly Field[];
  readonly #blank: Values | undefined;
  /** Each is made when its field is first reached, so that a format may refer to itself. */
  readonly #decoders: Decoder<unknown>[] = [];
  /** The frame under way, the index of its next field, and the offsets of both. */
  #values: Values | undefined;
  #next = 0;
  #frameStart!: Mark;
  #fieldStart = 0;
  /** Whether that field's decoder has begun, and so may have moved the cursor. */
  #isWaiting = false;

  constructor(fields: readonly Field[], blank: Values | undefined) {
    this.#fields = fields;
    this.#blank = blank;
  }

  protected get isBetweenFrames(): boolean {
    return this.#values === undefined;
  }

  decode(input: Input): Values | More {
    const fields = this.#fields;
    const values = this.#values ?? this.#begin(input);
    for (; this.#next < fields.length; this.#next++) {
      const field = fields[this.#next];
      const value = this.#read(input, field, this.#fieldStart - this.#frameStart.position);
      this.#isWaiting = isMore(value);
      if (this.#isWaiting) return MORE;
      if (!field.isConstant) values[field.name] = value;
      this.#fieldStart = input.position;
    }
    this.#values = undefined;
    return values;
  }

  #begin(input: Input): Values {
    this.#next = 0;
    this.#frameStart = input.mark();
    this.#fieldStart = input.position;
    return (this.#values = this.#blank ? { ...this.#blank } : {});
  }

  #read(input: Input, field: Field, used: number): unknown {
    const { fixed } = field;
    if (fixed === undefined || this.#isWaiting || fixed.size > input.available || used + fixed.size > input.limit) {
      return readPart(input, field, (this.#decoders[this.#next] ??= field.codec.decoder()), used);
    }
    const value = fixed.readAt(input, input.bytes, input.start);
    input.advance(fixed.size);
    return value;
  }
}
