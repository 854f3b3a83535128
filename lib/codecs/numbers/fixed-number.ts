import type { Bytes } from "../../base/bytes.js";
import type { FixedField } from "../../base/fixed-field.js";

/** Turns 32-bit words into floats and bigints, and back. It holds nothing between calls. */
const WORDS = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

/** An integer or a float of one to eight bytes, such as `"u16be"` or `"f64le"`. */
export class FixedNumber implements FixedField {
  readonly size: number;
  readonly numberType: string | undefined;
  readonly #isFloat: boolean;
  readonly #isSigned: boolean;
  readonly #isLittle: boolean;
  readonly #isBig: boolean;
  /** Where the bytes of a 32-bit word lie, the most significant first. A shorter number repeats its last. */
  readonly #first: number;
  readonly #second: number;
  readonly #third: number;
  readonly #fourth: number;
  /** The bits by which the number falls short of a word. */
  readonly #spare: number;
  /** The least integer that is too large. */
  readonly #above: number;

  constructor(type: string, isBig: boolean) {
    const bits = parseInt(type.slice(1));
    const last = Math.min(bits / 8, 4) - 1;
    const place = (rank: number): number => (this.#isLittle ? Math.max(last - rank, 0) : Math.min(rank, last));
    this.size = bits / 8;
    this.numberType = isBig ? undefined : type;
    this.#isFloat = type[0] === "f";
    this.#isSigned = type[0] === "i";
    this.#isLittle = type.endsWith("le");
    this.#isBig = isBig;
    this.#first = place(0);
    this.#second = place(1);
    this.#third = place(2);
    this.#fourth = place(3);
    this.#spare = Math.max(32 - bits, 0);
    this.#above = 2 ** (this.#isSigned ? bits - 1 : bits);
  }

  sizeAt(bytes: Bytes, at: number): number {
    return at + this.size <= bytes.length ? this.size : 0;
  }

  readAt(_input: unknown, bytes: Bytes, at: number): number | bigint {
    const word = this.#word(bytes, at);
    if (this.size === 8) {
      WORDS.setInt32(this.#isLittle ? 4 : 0, word);
      WORDS.setInt32(this.#isLittle ? 0 : 4, this.#word(bytes, at + 4));
      if (this.#isFloat) return WORDS.getFloat64(0);
      const value = this.#isSigned ? WORDS.getBigInt64(0) : WORDS.getBigUint64(0);
      return this.#isBig ? value : Number(value);
    }
    if (this.#isFloat) {
      WORDS.setInt32(0, word);
      return WORDS.getFloat32(0);
    }
    const value = this.#isSigned ? word >> this.#spare : word >>> this.#spare;
    return this.#isBig ? BigInt(value) : value;
  }

  writeAt(bytes: Bytes, at: number, value: unknown): boolean {
    const { size } = this;
    if (this.#isFloat) {
      if (typeof value !== "number" || (size === 4 && isFinite(value) && !isFinite(Math.fround(value)))) return false;
      if (size === 4) WORDS.setFloat32(4, value);
      else WORDS.setFloat64(0, value);
    } else {
      if (!isExact(value, this.#isBig) || value >= this.#above || value < (this.#isSigned ? -this.#above : 0)) {
        return false;
      }
      if (size === 8) WORDS.setBigInt64(0, BigInt(value));
      else WORDS.setInt32(4, Number(value));
    }
    for (let rank = 0; rank < size; rank++) {
      bytes[at + (this.#isLittle ? rank : size - 1 - rank)] = WORDS.getUint8(7 - rank);
    }
    return true;
  }

  write(value: unknown): Bytes | undefined {
    const bytes = new Uint8Array(this.size);
    return this.writeAt(bytes, 0, value) ? bytes : undefined;
  }

  #word(bytes: Bytes, at: number): number {
    return (
      (bytes[at + this.#first] << 24) |
      (bytes[at + this.#second] << 16) |
      (bytes[at + this.#third] << 8) |
      bytes[at + this.#fourth]
    );
  }
}

/** Whether a value is an integer that reads back as it is: as a bigint if `isBig`, and else as a number. */
export function isExact(value: unknown, isBig: boolean): value is number | bigint {
  return typeof value === "bigint" ? isBig || Number.isSafeInteger(Number(value)) : Number.isSafeInteger(value);
}
