import type { Bytes } from "../../index.js";
import { BACKSLASH, COMMA, CR, LF, QUOTE, SPACE, TAB } from "../ascii.js";

/** Setting this bit turns "[" into "{", and "]" into "}". */
const FOLD = 0x20;
const OPENER = 0x7b;
const CLOSER = 0x7d;

function isSpace(byte: number): boolean {
  return byte === SPACE || byte === LF || byte === CR || byte === TAB;
}

/** The index of the first byte from `at` on that is no whitespace, or `to`. */
export function passSpace(bytes: Bytes, at: number, to: number): number {
  while (at < to && isSpace(bytes[at])) at++;
  return at;
}

/** Whether a byte can only follow a value, and not start one. */
export function followsValue(byte: number): boolean {
  return byte === COMMA || (byte | FOLD) === CLOSER;
}

/**
 * Finds the end of one JSON value by its quotes and brackets alone, in constant memory. A word, such as a number,
 * ends before whitespace, a comma or a closing bracket. After one value it is ready for the next.
 */
export class ValueScanner {
  /** The count of open brackets. */
  depth = 0;
  inString = false;
  escaped = false;
  inWord = false;

  /** Whether the last scan stopped inside a value. */
  get unfinished(): boolean {
    return this.depth > 0 || this.inString || this.inWord;
  }

  /** Goes on from index `at`, and returns where it stopped: at the value's end, at `to`, or just past `maxDepth`. */
  scan(bytes: Bytes, at: number, to: number, maxDepth = Infinity): number {
    if (!this.unfinished) this.inWord = bytes[at] !== QUOTE && (bytes[at] | FOLD) !== OPENER;
    if (this.inWord) {
      while (at < to && !isSpace(bytes[at]) && !followsValue(bytes[at])) at++;
      this.inWord = at === to;
      return at;
    }
    let { depth, inString } = this;
    if (this.escaped) at++;
    while (at < to) {
      if (inString) {
        while (at < to && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
        if (at >= to) break;
        at++;
        inString = false;
        if (depth === 0) break;
      } else {
        const byte = bytes[at++];
        if (byte === QUOTE) inString = true;
        else if ((byte | FOLD) === OPENER ? ++depth > maxDepth : (byte | FOLD) === CLOSER && --depth === 0) break;
      }
    }
    this.depth = depth;
    this.inString = inString;
    this.escaped = at > to;
    return Math.min(at, to);
  }

  copy(): ValueScanner {
    return Object.assign(new ValueScanner(), this);
  }
}
