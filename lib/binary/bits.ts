import type { Bytes } from "../base/bytes.js";
import { checkChoice, checkNumber, checkOptions, misuse } from "../base/check.js";
import { describe } from "../base/describe.js";
import { cannotWrite } from "../base/errors.js";
import { type FixedField, withFixedField } from "../base/fixed-field.js";
import type { Codec, Input, More } from "../index.js";
import { checkObject } from "./arguments.js";

/** What {@link bits} takes after its widths. */
export interface BitsOptions {
  /** With `"le"`, the bytes are one little-endian number whose lowest bits are the first field. Default: `"be"`. */
  readonly endian?: "be" | "le" | undefined;
}

type Values = Record<string, number>;

/** Where one field lies. It touches at most five bytes, which a number holds exactly. */
interface Span {
  readonly name: string;
  /** The indexes of its most and its least significant byte. */
  readonly high: number;
  readonly low: number;
  /** What its lowest bit is worth in the `low` byte. */
  readonly scale: number;
  readonly largest: number;
}

class BitFields implements FixedField {
  readonly size: number;
  readonly #spans: Span[] = [];
  /** From a byte to the next less significant one. */
  readonly #step: number;
  /** A copy of this owns every field, so that assigning to "__proto__" sets a value and not the prototype. */
  readonly #blank: Values;

  constructor(widths: Readonly<Values>, isLittle: boolean) {
    let before = 0;
    for (const [name, width] of Object.entries(widths)) {
      // An object lists such keys first, whatever order they were written in.
      if (/^\d+$/.test(name)) throw new RangeError(`Expected each key of \`widths\` to be a name, got ${name}`);
      checkNumber(name, "a width from 1 to 32", width, Number.isInteger(width) && width >= 1 && width <= 32);
      const [first, last] = [before >> 3, (before + width - 1) >> 3];
      const [high, low, shift] = isLittle ? [last, first, before] : [first, last, -before - width];
      this.#spans.push({ name, high, low, scale: 1 << (shift & 7), largest: 2 ** width - 1 });
      before += width;
    }
    if (before === 0 || before % 8 !== 0) throw misuse("widths", "a multiple of 8 bits in all", before, RangeError);
    this.size = before / 8;
    this.#step = isLittle ? -1 : 1;
    this.#blank = { ...widths };
  }

  readAt(_input: unknown, bytes: Bytes, at: number): Values {
    const values = { ...this.#blank };
    for (const { name, high, low, scale, largest } of this.#spans) {
      let whole = bytes[at + high];
      for (let index = high; index !== low;) whole = whole * 256 + bytes[at + (index += this.#step)];
      values[name] = ((whole / scale) & largest) >>> 0;
    }
    return values;
  }

  writeAt(bytes: Bytes, at: number, values: unknown): boolean {
    if (this.faultOf(values) !== undefined) return false;
    bytes.fill(0, at, at + this.size);
    for (const { name, low, scale } of this.#spans) {
      let rest = (values as Values)[name] * scale;
      for (let index = at + low; rest > 0; index -= this.#step, rest = Math.floor(rest / 256)) bytes[index] |= rest;
    }
    return true;
  }

  /** Why some values cannot be written, if they cannot. */
  faultOf(values: unknown): string | undefined {
    if (typeof values !== "object" || values === null) return "it takes an object";
    for (const { name, largest } of this.#spans) {
      const value = (values as Values)[name];
      if (Number.isInteger(value) && value >= 0 && value <= largest) continue;
      return `the field ${describe(name)} takes a whole number from 0 to ${largest}, got ${describe(value)}`;
    }
    return undefined;
  }
}

/**
 * Unsigned fields of 1 to 32 bits, which together fill whole bytes. The first field takes the top bits.
 *
 *     bits({ kind: 4, dup: 1, qos: 2, retain: 1 }):  | k k k k d q q r |
 *
 * @example
 * ```ts
 * import { decodeFrame } from "framehandle";
 * import { bits } from "framehandle/binary";
 *
 * const head = bits({ kind: 4, dup: 1, qos: 2, retain: 1 });
 * console.log(decodeFrame(head, Uint8Array.of(0x32))); // { kind: 3, dup: 0, qos: 1, retain: 0 }
 * ```
 */
export function bits<Widths extends Readonly<Record<string, number>>>(
  widths: Widths,
  options?: BitsOptions,
): Codec<{ -readonly [Name in keyof Widths]: number }, { readonly [Name in keyof Widths]: number }>;
export function bits(widths: Readonly<Values>, options?: BitsOptions): Codec<Values> {
  const endian = checkChoice("endian", checkOptions(options)?.endian, ["be", "le"]);
  const fields = new BitFields(checkObject("widths", "an object of bit counts", widths), endian === "le");
  const { size } = fields;
  function decode(input: Input): Values | More {
    if (input.available < size) return input.more(size);
    input.advance(size);
    return fields.readAt(input, input.bytes, input.start - size);
  }
  function encode(values: Values): Bytes {
    const bytes = new Uint8Array(size);
    if (fields.writeAt(bytes, 0, values)) return bytes;
    throw cannotWrite(values, "bits", fields.faultOf(values) as string);
  }
  return withFixedField({ name: "bits", decoder: () => ({ decode }), encode }, fields);
}
