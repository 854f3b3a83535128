import type { Bytes } from "../../base/bytes.js";
import type { FixedField } from "../../base/fixed-field.js";
import { FixedNumber, WORDS } from "./fixed-number.js";
import { isBase128, MOST_GROUPS, mostBits, type NumberType } from "./wire-number.js";

/** Gives `undefined` for a value that does not fit. */
export type NumberWriter<Value = unknown> = (value: Value) => Bytes | string | undefined;

/** Whether a value is an integer that reads back as it is: as a bigint if `isBig`, and else as a number. */
export function isExact(value: unknown, isBig: boolean): value is number | bigint {
  return typeof value === "bigint" ? isBig || Number.isSafeInteger(Number(value)) : Number.isSafeInteger(value);
}

/** A number of a fixed size that is written too. */
export class NumberField extends FixedNumber implements FixedField {
  readonly numberType: string | undefined;
  readonly #isFloat: boolean;
  readonly #isLittle: boolean;
  readonly #isBig: boolean;
  readonly #least: number;
  /** The least integer that is too large. */
  readonly #above: number;

  constructor(type: string, isBig: boolean) {
    super(type, isBig);
    const isSigned = type[0] === "i";
    this.numberType = isBig ? undefined : type;
    this.#isFloat = type[0] === "f";
    this.#isLittle = type.endsWith("le");
    this.#isBig = isBig;
    this.#above = 2 ** (8 * this.size - (isSigned ? 1 : 0));
    this.#least = isSigned ? -this.#above : 0;
  }

  writeAt(bytes: Bytes, at: number, value: unknown): boolean {
    const { size } = this;
    if (this.#isFloat) {
      if (typeof value !== "number" || (size === 4 && isFinite(value) && !isFinite(Math.fround(value)))) return false;
      if (size === 4) WORDS.setFloat32(4, value);
      else WORDS.setFloat64(0, value);
    } else {
      if (!isExact(value, this.#isBig) || value >= this.#above || value < this.#least) return false;
      if (size === 8) WORDS.setBigInt64(0, BigInt(value));
      else WORDS.setInt32(4, Number(value));
    }
    for (let rank = 0; rank < size; rank++) {
      bytes[at + (this.#isLittle ? rank : size - 1 - rank)] = WORDS.getUint8(7 - rank);
    }
    return true;
  }
}

function base128Writer(isLittle: boolean, isBig: boolean): NumberWriter {
  return (value) => {
    if (!isExact(value, isBig) || value < 0) return undefined;
    let size = 1;
    for (let scale = 128; value >= scale && size <= MOST_GROUPS; scale *= 128) size++;
    if (size >= MOST_GROUPS && value >= 2 ** mostBits(isLittle)) return undefined;
    const bytes = new Uint8Array(size);
    for (let rank = 0, rest = value; rank < size; rank++) {
      bytes[isLittle ? rank : size - 1 - rank] = 128 | (typeof rest === "number" ? rest : Number(rest & 127n));
      rest = typeof rest === "number" ? Math.floor(rest / 128) : rest >> 7n;
    }
    bytes[size - 1] &= 127;
    return bytes;
  };
}

export function decimalWriter(separator: string): NumberWriter<number> {
  return (value) => (value < 0 ? undefined : `${value}${separator}`);
}

/** With `isBig`, it takes any bigint that fits. */
export function numberWriter(type: NumberType, isBig: boolean): NumberWriter {
  if (isBase128(type)) return base128Writer(type === "varint", isBig);
  const field = new NumberField(type, isBig);
  return (value) => {
    const bytes = new Uint8Array(field.size);
    return field.writeAt(bytes, 0, value) ? bytes : undefined;
  };
}
