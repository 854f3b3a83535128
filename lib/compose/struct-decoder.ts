import type { Bytes } from "../base/bytes.js";
import type { FixedField } from "../base/fixed-field.js";
import { type Decoder, type Input, isMore, type Mark, MORE, type More, type Run } from "../framing/codec.js";
import { type Part, readPart } from "./parts.js";

export type Values = Record<string, unknown>;

/** One field of a struct. */
export interface Field extends Part {
  readonly name: string;
  /** Whether it is left out of the value. */
  readonly isConstant: boolean;
  readonly fixed: FixedField | undefined;
}

/** An object that owns every field, so that assigning to "__proto__" in a copy sets a value and not the prototype. */
export function blankOf(fields: readonly Field[]): Values {
  return Object.fromEntries(fields.filter(({ isConstant }) => !isConstant).map(({ name }) => [name, undefined]));
}

/** A struct's own field, and never a member that every object inherits. */
export function valueOf(values: Values, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(values, name) ? undefined : values[name];
}

/** Reads fields one after another, and goes on where it stopped. */
export class StructDecoder implements Decoder<Values> {
  readonly #fields: readonly Field[];
  readonly #blank: Values;
  /** Each is made when its field is first reached, so that a format may refer to itself. */
  readonly #decoders: Decoder<unknown>[] = [];
  /** The frame under way, the index of its next field, and the offsets of both. */
  #values: Values | undefined;
  #next = 0;
  #frameStart!: Mark;
  #fieldStart = 0;

  constructor(fields: readonly Field[], blank: Values) {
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
      if (isMore(value)) return MORE;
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
    return (this.#values = { ...this.#blank });
  }

  #read(input: Input, field: Field, used: number): unknown {
    const { fixed } = field;
    if (fixed === undefined || fixed.size > input.available || used + fixed.size > input.limit) {
      return readPart(input, field, (this.#decoders[this.#next] ??= field.codec.decoder()), used);
    }
    const value = fixed.readAt(input, input.bytes, input.start);
    input.advance(fixed.size);
    return value;
  }
}

/** A struct whose fields all have a fixed size, and so a fixed offset. */
export class FixedStruct implements FixedField {
  readonly size: number = 0;
  readonly #names: readonly string[];
  readonly #fields: readonly FixedField[];
  readonly #offsets: number[] = [];
  readonly #blank: Values;

  constructor(fields: readonly FixedField[], names: readonly string[], blank: Values) {
    this.#fields = fields;
    this.#names = names;
    this.#blank = blank;
    for (const { size } of fields) {
      this.#offsets.push(this.size);
      this.size += size;
    }
  }

  readAt(input: Input, bytes: Bytes, at: number): Values {
    const values = { ...this.#blank };
    for (let index = 0; index < this.#fields.length; index++) {
      values[this.#names[index]] = this.#fields[index].readAt(input, bytes, at + this.#offsets[index]);
    }
    return values;
  }

  writeAt(bytes: Bytes, at: number, values: unknown): boolean {
    if (typeof values !== "object" || values === null) return false;
    return this.#fields.every((field, index) =>
      field.writeAt(bytes, at + this.#offsets[index], valueOf(values as Values, this.#names[index])),
    );
  }
}

/** Reads a fixed struct after one bounds check. One that is cut short or oversize is left to the general decoder. */
export class FixedStructDecoder extends StructDecoder {
  readonly #struct: FixedStruct;

  constructor(fields: readonly Field[], blank: Values, struct: FixedStruct) {
    super(fields, blank);
    this.#struct = struct;
  }

  override decode(input: Input): Values | More {
    const { size } = this.#struct;
    if (!this.isBetweenFrames || size > input.available || size > input.limit) return super.decode(input);
    const values = this.#struct.readAt(input, input.bytes, input.start);
    input.advance(size);
    return values;
  }

  decodeRun(input: Input, run: Run<Values>): void {
    const struct = this.#struct;
    const { size } = struct;
    const { bytes } = input;
    if (size === 0 || size > input.limit) return;
    for (let at = input.start; at + size <= run.to; at += size) run.add(struct.readAt(input, bytes, at), at + size);
  }
}
