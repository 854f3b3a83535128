import { decodeLatin1 } from "../../base/primitives.js";
import { REPLACEMENT } from "../../base/utf8.js";
import type { Bytes, Input } from "../../index.js";
import { lineEndOf, LONGEST_SHORT_TEXT, TextBlock } from "../text-block.js";

/** With fewer than one string in this many that is not ASCII, it is quicker to decode those by themselves. */
const RARELY = 3;

const HIGH_BITS = 0x80808080 | 0;

/** The index of the first word from `at` on that has a byte that is not ASCII, or the length. */
function findMixedWord(words: Int32Array, at: number): number {
  const { length } = words;
  while (at + 4 <= length && ((words[at] | words[at + 1] | words[at + 2] | words[at + 3]) & HIGH_BITS) === 0) at += 4;
  while (at < length && (words[at] & HIGH_BITS) === 0) at++;
  return at;
}

/** Cuts the strings of RESP elements from blocks of text. */
export class RespStrings {
  readonly #block = new TextBlock();
  #text = "";
  #hasReplacement = false;
  /** The block's bytes, if its text has one character for each of them and serves for ASCII strings only. */
  #words: Int32Array | undefined;
  /** The bytes of the first of them that stand before the block. */
  #lead = 0;
  /** The next of them that is not ASCII. It is looked for again once it has been passed. */
  #mixedWord = 0;
  /** How many strings were cut from the block, and how many of them were not ASCII. */
  #count = 0;
  #mixedCount = 0;
  /** In a mixed block, the end of the line last used: its stream offset, and its index in the text. */
  #line = 0;
  #unit = 0;

  /**
   * A range of `input.bytes` as text, or `undefined` if it holds bad bytes. A CRLF must follow the range, and only ASCII
   * may stand before it in its line.
   */
  cut(input: Input, from: number, to: number): string | undefined {
    const block = this.#block;
    const origin = input.position - input.start;
    const isPassed = origin + from < this.#line || (block.isMixed && this.#line < origin);
    if (isPassed || origin + to + 2 > block.to) {
      if (to - from > LONGEST_SHORT_TEXT) return input.text(from, to);
      this.#load(input, from, to);
    }
    this.#count++;
    const shift = origin - block.from;
    if (this.#words !== undefined) {
      this.#line = origin + from;
      const word = (this.#lead + from + shift) >> 2;
      if (this.#mixedWord < word) this.#mixedWord = findMixedWord(this.#words, word);
      if (4 * this.#mixedWord >= this.#lead + to + shift) return this.#text.slice(from + shift, to + shift);
      this.#mixedCount++;
      return input.text(from, to);
    }
    const text = block.isMixed
      ? this.#cutMixed(input.bytes, origin, from, to)
      : this.#text.slice(from + shift, to + shift);
    return this.#hasReplacement && text.includes(REPLACEMENT) ? input.text(from, to) : text;
  }

  #load(input: Input, from: number, to: number): void {
    const { bytes } = input;
    const block = this.#block;
    const end = block.place(input, from, bytes.length, to - from);
    if (this.#mixedCount > 0 && RARELY * this.#mixedCount < this.#count) {
      this.#lead = (bytes.byteOffset + from) % 4;
      this.#words = new Int32Array(bytes.buffer, bytes.byteOffset + from - this.#lead, (this.#lead + end - from) >> 2);
      this.#mixedWord = findMixedWord(this.#words, 0);
      this.#text = decodeLatin1(bytes, from, end);
      block.isMixed = false;
    } else {
      this.#words = undefined;
      this.#text = block.decode(input, from, end);
    }
    this.#hasReplacement = this.#text.includes(REPLACEMENT);
    this.#line = block.from;
    this.#count = this.#mixedCount = this.#unit = 0;
  }

  /** The text and the bytes have the same line ends, so it walks through both a line at a time. */
  #cutMixed(bytes: Bytes, origin: number, from: number, to: number): string {
    const text = this.#text;
    let line = this.#line - origin;
    let unit = this.#unit;
    for (; line < from && bytes[line] < 0x80; line++) unit++;
    let first = 0;
    while (line <= to) {
      if (line <= from) first = unit + from - line;
      const lf = text.indexOf("\n", unit);
      line = lineEndOf(bytes, line, lf - unit) + 1;
      unit = lf + 1;
    }
    this.#line = origin + line;
    this.#unit = unit;
    if (unit - 2 - first < to - from) this.#mixedCount++;
    return text.slice(first, unit - 2);
  }
}
