import type { Input } from "../../framing/codec.js";
import { REPLACEMENT } from "../../base/utf8.js";
import { refuseUnmarkedUtf16, streamCharset } from "./byte-order-mark.js";
import type { LineRules } from "./line-rules.js";
import { type Scan, scanFrame } from "./terminator.js";

const CR = 13;
const SMALLEST_BLOCK = 256;
/** A line is a slice of its block's text, so one that is kept pins at most twice this many bytes. */
const LARGEST_BLOCK = 16 * 1024;

/**
 * Finds one line after another, and leaves it to the caller to move the cursor past each.
 *
 * Decoding costs mostly by the call, so UTF-8 lines are cut from a block that is decoded at once. A block starts
 * small and doubles while only lines are read: another format in between wastes no more than was used. Whatever is
 * unusual about a line sends it to the byte search, which alone knows all the rules.
 */
export class LineFinder {
  /** The bytes that the line last found takes, with its terminator. */
  size = 0;

  #rules: LineRules;
  #knowsCharset = false;
  readonly #scan: Scan = { at: 0, size: 0 };

  #block = "";
  #blockSize = 0;
  #isBytewise = false;
  #isSuspect = false;
  /** The next line's index in the block, and its offset in the stream. */
  #index = 0;
  #position = NaN;

  constructor(rules: LineRules) {
    this.#rules = rules;
  }

  /** The line at the cursor, or `undefined` if it is not whole yet. */
  find(input: Input): string | undefined {
    if (input.position !== this.#position) {
      this.#blockSize = SMALLEST_BLOCK;
      return this.#searchBytes(input);
    }
    if (this.#index === this.#block.length) {
      this.#decodeBlock(input);
      if (this.#block === "") return input.available > 0 ? this.#searchBytes(input) : undefined;
    }
    const rules = this.#rules;
    const block = this.#block;
    const from = this.#index;
    const final = block.indexOf(rules.final, from);
    const { bytes, start } = input;
    let size = final - from;
    if (!this.#isBytewise) {
      // No character has fewer bytes than units, so the terminator is here or further on.
      const byte = block.charCodeAt(final);
      while (bytes[start + size] !== byte) size++;
    }
    const cr = rules.takesCr && size > 0 && bytes[start + size - 1] === CR ? 1 : 0;
    const line = block.substring(from, rules.keepEol ? final + 1 : final - cr);
    if (size - cr > input.limit || (rules.needsCr && cr === 0) || (this.#isSuspect && line.includes(REPLACEMENT))) {
      this.#blockSize = SMALLEST_BLOCK;
      return this.#searchBytes(input);
    }
    this.#index = final + 1;
    this.#position += this.size = size + 1;
    return line;
  }

  /** A block ends behind a terminator, and is empty if there is none in reach. */
  #decodeBlock(input: Input): void {
    const { bytes, start } = input;
    const byte = this.#rules.final.charCodeAt(0);
    let to = Math.min(start + this.#blockSize, bytes.length);
    while (to > start && bytes[to - 1] !== byte) to--;
    const block = (this.#block = to > start ? input.text(start, to, "replace") : "");
    this.#index = 0;
    this.#isBytewise = block.length === to - start;
    this.#isSuspect = this.#rules.charset.invalid !== "replace" && block.includes(REPLACEMENT);
    this.#blockSize = Math.min(2 * this.#blockSize, LARGEST_BLOCK);
  }

  #searchBytes(input: Input): string | undefined {
    if (!this.#knowsCharset) {
      const charset = streamCharset(input, this.#rules.charset);
      if (!charset) return undefined;
      this.#rules = this.#rules.in(charset);
      this.#knowsCharset = true;
    }
    const { charset, search, isLast, final, keepEol } = this.#rules;
    const scan = this.#scan;
    this.#block = "";
    this.#index = 0;
    this.#position = NaN;
    if (!scanFrame(input, scan, search, isLast)) return undefined;
    const { at } = scan;
    const { start } = input;
    const size = (this.size = at + scan.size);
    scan.at = 0;
    refuseUnmarkedUtf16(input, charset, at);
    if (final && size < LARGEST_BLOCK / 4) this.#position = input.position + size;
    return charset.read(input, start, start + (keepEol ? size : at), start + size);
  }
}
