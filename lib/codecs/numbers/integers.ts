import type { Bytes } from "../../base/bytes.js";
import { misuse } from "../../base/check.js";
import type { Input, More } from "../../framing/codec.js";

/**
 * An integer on the wire: unsigned or signed, its bits, and big- or little-endian. `varint` is LEB128, as in
 * protobuf; `ber` is big-endian base 128, Perl's `w`.
 */
export type IntegerType = "u8" | "i8" | `${"u" | "i"}${16 | 24 | 32 | 64}${"be" | "le"}` | "varint" | "ber";

/** Reads and writes one kind of integer. */
export interface Integer {
  /** Advances past an integer. One that has a fixed size may come out rounded, beyond 2^53. */
  read(input: Input): number | More;
  /** Gives `undefined` for a value that does not fit. */
  write(value: number | bigint): Bytes | string | undefined;
}

/** An integer that is made of binary digits. */
export interface BinaryInteger extends Integer {
  /** Advances past an integer, and gives it exactly. */
  readBig(input: Input): bigint | More;
}

const MOST_GROUPS = 10;

/** The low `bits` of each of `size` bytes that lie just behind the cursor, as one number. */
function bigValue({ bytes, start }: Input, size: number, bits: number, little: boolean): bigint {
  let value = 0n;
  for (let index = 0; index < size; index++) {
    value = (value << BigInt(bits)) | BigInt(bytes[little ? start - 1 - index : start - size + index] % 2 ** bits);
  }
  return value;
}

/** Cuts a value into `size` digits of `bits` each, in two's complement. */
function digits(value: number | bigint, size: number, bits: number, little: boolean): Bytes {
  const bytes = new Uint8Array(size);
  const base = 1 << bits;
  for (let index = 0; index < size; index++) {
    const digit = typeof value === "number" ? value & (base - 1) : Number(BigInt.asUintN(bits, value));
    bytes[little ? index : size - 1 - index] = digit;
    value = typeof value === "number" ? (value - digit) / base : value >> BigInt(bits);
  }
  return bytes;
}

function fixedInteger(size: number, signed: boolean, little: boolean): BinaryInteger {
  const above = 2 ** (8 * size - (signed ? 1 : 0));
  const step = little ? -1 : 1;
  return {
    read(input) {
      if (input.available < size) return input.more(size);
      const { bytes, start } = input;
      let at = little ? start + size - 1 : start;
      let value = signed ? (bytes[at] << 24) >> 24 : bytes[at];
      for (let left = size - 1; left > 0; left--) value = value * 256 + bytes[(at += step)];
      input.advance(size);
      return value;
    },
    readBig(input) {
      if (input.available < size) return input.more(size);
      input.advance(size);
      const value = bigValue(input, size, 8, little);
      return signed ? BigInt.asIntN(8 * size, value) : value;
    },
    write: (value) => (value < above && value >= (signed ? -above : 0) ? digits(value, size, 8, little) : undefined),
  };
}

/** Seven bits a byte, with the top bit set on all bytes but the last. */
function base128Integer(little: boolean): BinaryInteger {
  const bits = little ? 64 : 7 * MOST_GROUPS;
  const above = 2 ** bits;

  function read(input: Input, mayRound = false): number | More {
    const { bytes, start } = input;
    let value = 0;
    let scale = 1;
    for (let size = 1; size <= bytes.length - start; size++, scale *= 128) {
      const byte = bytes[start + size - 1];
      value = little ? value + (byte & 127) * scale : value * 128 + (byte & 127);
      if (byte > 127 && size < MOST_GROUPS) continue;
      input.advance(size);
      if (size === MOST_GROUPS && byte > (little ? 1 : 127)) throw input.badFrame(`an integer runs past ${bits} bits`);
      if (mayRound || value <= Number.MAX_SAFE_INTEGER) return value;
      throw input.badFrame("an integer is past 2^53, which only an int with `bigint: true` may be");
    }
    return input.more();
  }

  return {
    read,
    readBig(input) {
      const { start } = input;
      const rounded = read(input, true);
      return typeof rounded === "number" ? bigValue(input, input.start - start, 7, little) : rounded;
    },
    write(value) {
      if (value < 0 || value >= above) return undefined;
      let size = 1;
      for (let scale = 128; value >= scale; scale *= 128) size++;
      const bytes = digits(value, size, 7, little);
      for (let index = 0; index < size - 1; index++) bytes[index] |= 128;
      return bytes;
    },
  };
}

export function integerOf(option: string, type: unknown): BinaryInteger {
  if (type === "varint" || type === "ber") return base128Integer(type === "varint");
  const isText = typeof type === "string";
  if (isText && /^[ui](8|(16|24|32|64)[bl]e)$/.test(type)) {
    return fixedInteger(parseInt(type.slice(1)) / 8, type[0] === "i", type.endsWith("le"));
  }
  throw misuse(option, 'an integer type such as "u8", "i32le" or "varint"', type, isText ? RangeError : TypeError);
}
