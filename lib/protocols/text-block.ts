import { decodeUtf8, indexOf } from "../base/primitives.js";
import { REPLACEMENT } from "../base/utf8.js";
import type { Bytes, Input } from "../index.js";
import { LF } from "./ascii.js";

/** A string cut from a block keeps that block alive, so this also bounds what a kept string pins. */
const LARGEST_BLOCK = 16 * 1024;
const SMALLEST_BLOCK = 256;
const GROWTH = 4;
const LONGEST_SHORT_TEXT = 1024;

let streamDecoder: InstanceType<typeof TextDecoder> | undefined;

/**
 * On Node 20 a streaming decoder is twice as fast on text that is not all ASCII, and far slower on text that is. The
 * range ends with an ASCII byte, so the decoder keeps nothing of it.
 */
function decodeMixed(bytes: Bytes, from: number, to: number): string {
  if (typeof TextDecoder === "undefined") return decodeUtf8(bytes, from, to);
  streamDecoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
  return streamDecoder.decode(bytes.subarray(from, to), { stream: true });
}

/** The index of the LF that ends the line at `from`, whose text has `length` UTF-16 units. */
export function lineEndOf(bytes: Bytes, from: number, length: number): number {
  return bytes[from + length] === LF ? from + length : indexOf(bytes, LF, from + length);
}

/** Each call to the runtime's decoder has a high fixed cost, so short strings are cut from the text of a block. */
export class TextBlock {
  #text = "";
  /** The stream offsets of the block's start and end. */
  #from = 0;
  #to = 0;
  /** Whether the text has fewer units than the block has bytes, as the next block then probably has too. */
  #isMixed = false;
  #hasReplacement = false;
  /** In a mixed block, the start of the line last used: its stream offset, and its index in the text. */
  #line = 0;
  #unit = 0;

  /**
   * Starts a block at index `from`, and returns its text, with U+FFFD for bad bytes. It ends by index `to`, and covers
   * more than `least` bytes where it can. Its size follows the progress since the last block, so little is decoded in vain.
   */
  load(input: Input, from: number, to: number, least = 0): string {
    const { bytes } = input;
    const offset = input.position - input.start + from;
    const progress = this.#to > 0 && offset < this.#to + LONGEST_SHORT_TEXT ? Math.max(0, offset - this.#from) : 0;
    to = Math.min(to, from + Math.min(least + SMALLEST_BLOCK + GROWTH * progress, LARGEST_BLOCK));
    while (to > from && bytes[to - 1] >= 0x80) to--;
    const text = (this.#text = this.#isMixed ? decodeMixed(bytes, from, to) : input.text(from, to, "replace"));
    this.#isMixed = text.length < to - from;
    this.#hasReplacement = text.includes(REPLACEMENT);
    this.#line = this.#from = offset;
    this.#to = this.#from + to - from;
    this.#unit = 0;
    return text;
  }

  /**
   * A range of `input.bytes` as text, or `undefined` if it holds bad bytes. A CRLF must follow the range, and only ASCII
   * may stand before it in its line.
   */
  cut(input: Input, from: number, to: number): string | undefined {
    const origin = input.position - input.start;
    // The bytes of the line last used may have left the window.
    const isLost = this.#isMixed && this.#line < origin;
    if (isLost || origin + from < this.#line || origin + to + 2 > this.#to) {
      if (to - from > LONGEST_SHORT_TEXT) return input.text(from, to);
      this.load(input, from, input.bytes.length, to - from);
    }
    const shift = origin - this.#from;
    const text = this.#isMixed ? this.#cutMixed(input, origin, from, to) : this.#text.slice(from + shift, to + shift);
    return this.#hasReplacement && text.includes(REPLACEMENT) ? input.text(from, to) : text;
  }

  /** The text and the bytes have the same line ends, so it walks through both a line at a time. */
  #cutMixed({ bytes }: Input, origin: number, from: number, to: number): string {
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
    return text.slice(first, unit - 2);
  }
}
