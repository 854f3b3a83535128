import type { Bytes, Input } from "../index.js";

/** A string cut from a block keeps that block alive, so this is also the most that a kept string pins. */
const LARGEST_BLOCK = 16 * 1024;
/** Blocks start small and double, so that a decoder that is used for one frame decodes little in vain. */
const SMALLEST_BLOCK = 256;
const LONGEST_SHORT_TEXT = 1024;

/** Stands in a block for each byte that is not ASCII. A true DEL only takes the slower way too. */
const MASK = "\x7f";
const HIGH_BITS = 0x80808080 | 0;
const SCRATCH = /* @__PURE__ */ new Int32Array(LARGEST_BLOCK / 4);
const UTF8 = /* @__PURE__ */ new TextDecoder();

/** Works on four bytes at a time. */
function maskedText(bytes: Bytes): string {
  const copy = new Uint8Array(SCRATCH.buffer, 0, bytes.length);
  copy.set(bytes);
  for (let at = (bytes.length - 1) >> 2; at >= 0; at--) {
    const high = SCRATCH[at] & HIGH_BITS;
    if (high !== 0) SCRATCH[at] = (SCRATCH[at] | (high - (high >>> 7))) & ~HIGH_BITS;
  }
  return UTF8.decode(copy);
}

export function indexOrLength(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from);
  return index < 0 ? text.length : index;
}

/**
 * A stretch of the input as text with one character for each byte. Each call to the runtime's decoder has a high fixed
 * cost, so short strings and line ends are taken from here. Line ends must be asked for in stream order.
 */
export class TextBlock {
  #text = "";
  /** The stream offset of the text. */
  #offset = 0;
  /** The next of each in the text, or its length. Each is looked for again once it has been passed. */
  #mask = 0;
  #cr = 0;
  #lf = 0;
  /** Where the search for `#mask` began. A frame that a run has left unfinished is read again. */
  #maskFrom = 0;
  /** Whether the block has bytes that are not ASCII, as the next then probably has. */
  #mixed = false;

  /** A range of `input.bytes` as text, if it is short and all ASCII. */
  ascii(input: Input, from: number, to: number): string | undefined {
    let first = input.position - input.start + from - this.#offset;
    if (first < 0) return undefined;
    if (first + to - from > this.#text.length) {
      if (to - from > LONGEST_SHORT_TEXT) return undefined;
      this.#load(input, from, to);
      first = 0;
    }
    const last = first + to - from;
    if (this.#mask < first || first < this.#maskFrom) {
      this.#mask = indexOrLength(this.#text, MASK, (this.#maskFrom = first));
    }
    return this.#mask < last ? undefined : this.#text.slice(first, last);
  }

  /** Any range as text, or `undefined` if it holds bad bytes. */
  strict(input: Input, from: number, to: number): string | undefined {
    return this.ascii(input, from, to) ?? input.text(from, to);
  }

  /** Any range as text, with U+FFFD for bad bytes. */
  lenient(input: Input, from: number, to: number): string {
    return this.ascii(input, from, to) ?? input.text(from, to, "replace");
  }

  /** The index in `input.bytes` of the first CR or LF at or after `from`, or the length of `input.bytes`. */
  lineEnd(input: Input, from: number): number {
    for (;;) {
      const text = this.#text;
      const index = input.position - input.start + from - this.#offset;
      if (index >= 0 && index < text.length) {
        if (this.#lf < index) this.#lf = indexOrLength(text, "\n", index);
        if (this.#cr < index) this.#cr = indexOrLength(text, "\r", index);
        const found = this.#lf < this.#cr ? this.#lf : this.#cr;
        from += found - index;
        if (found < text.length) return from;
      }
      if (from >= input.bytes.length) return input.bytes.length;
      this.#load(input, from, from);
    }
  }

  /** Makes the block a range of `input.bytes`, or as much of it as fits, and returns its text. */
  over(input: Input, from: number, to: number): string {
    this.#load(input, from, to);
    return this.#text.slice(0, to - from);
  }

  /** Starts a block at `from` that reaches at least to `to`. */
  #load(input: Input, from: number, to: number): void {
    const offset = input.position - input.start + from;
    const dense = offset - this.#offset - this.#text.length < LONGEST_SHORT_TEXT;
    const wanted = to - from + SMALLEST_BLOCK + (dense ? 2 * this.#text.length : 0);
    const size = Math.min(wanted, LARGEST_BLOCK, input.bytes.length - from);
    const plain = this.#mixed ? undefined : input.text(from, from + size);
    this.#text = plain?.length === size ? plain : maskedText(input.bytes.subarray(from, from + size));
    this.#offset = offset;
    this.#mask = indexOrLength(this.#text, MASK, (this.#maskFrom = 0));
    this.#mixed = this.#mask < size;
    this.#cr = this.#lf = -1;
  }
}
