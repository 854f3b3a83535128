import { matchLength } from "../../base/bytes.js";
import type { Input } from "../../framing/codec.js";
import { type Charset, UTF8 } from "../text/charset.js";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const MINUS = 0x2d;
/** Setting this bit turns "[" into "{", "]" into "}" and "E" into "e". */
const FOLD = 0x20;
const OPENER = 0x7b;
const CLOSER = 0x7d;
const BYTE_ORDER_MARK = 0xfeff;
const UTF8_MARK = [0xef, 0xbb, 0xbf];
const LITERALS = ["true", "false", "null"];

function isSpace(code: number): boolean {
  return code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09;
}

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** Loose on purpose: "01" and "1.5.2" are each one bad number, not two good ones. */
function continuesNumber(code: number, previous: number): boolean {
  if (code === MINUS || code === 0x2b) return (previous | FOLD) === 0x65;
  return isDigit(code) || code === 0x2e || (code | FOLD) === 0x65;
}

/**
 * Guesses where the array or object at an index ends: at the first closer of its kind that an opener follows. Within
 * a value, that happens only in a string. Gives -1 if there is no guess.
 */
export function guessEnd(text: string, from: number): number {
  const first = text.charCodeAt(from);
  if ((first | FOLD) !== OPENER) return -1;
  const closer = first === OPENER ? "}" : "]";
  for (let end = from; (end = text.indexOf(closer, end) + 1) > 0 && end < text.length;) {
    if ((text.charCodeAt(afterSpace(text, end)) | FOLD) === OPENER) return end;
  }
  return -1;
}

export function afterSpace(text: string, at: number): number {
  while (at < text.length && isSpace(text.charCodeAt(at))) at++;
  return at;
}

/** Finds where each JSON value ends, by its quotes and brackets alone. It looks at each byte once. */
export class JsonScanner {
  /** The size of the value last found, and of the whitespace that it takes along. */
  size = 0;
  trailer = 0;

  readonly #charset: Charset;
  readonly #maxDepth: number;
  /** The size of the unit that `#unitAt` last gave. */
  #width = 1;
  /** The first unit of the value being scanned, or -1 between values. */
  #first = -1;
  #depth = 0;
  #inString = false;
  /** The last unit of a number, or in a string a backslash that has not escaped anything yet. */
  #previous = 0;

  constructor(charset: Charset, maxDepth: number) {
    this.#charset = charset;
    this.#maxDepth = maxDepth;
  }

  /** Skips whitespace, and returns whether a whole value lies at the cursor. Call it again to resume. */
  scan(input: Input): boolean {
    if (this.#first < 0) {
      let code: number;
      while (isSpace((code = this.#firstUnit(input))) || code === BYTE_ORDER_MARK) input.skip(this.#width);
      if (code < 0) return false;
      this.#first = code;
      this.size = this.trailer = this.#depth = this.#previous = 0;
    }
    const first = this.#first;
    const isNested = first === QUOTE || (first | FOLD) === OPENER;
    const isWhole = isNested
      ? this.#scanNested(input)
      : first === MINUS || isDigit(first)
        ? this.#scanNumber(input)
        : this.#scanLiteral(input);
    if (this.size > input.limit) throw input.tooLarge();
    if (this.#depth > this.#maxDepth) {
      input.advance(this.size);
      throw input.badFrame(`it nests deeper than the ${this.#maxDepth} levels that \`maxDepth\` allows`);
    }
    if (isWhole) this.#first = -1;
    return isWhole;
  }

  /** The code unit at the cursor, where a byte order mark counts as one: files that were joined have them. */
  #firstUnit(input: Input): number {
    const { bytes, start } = input;
    const code = this.#unitAt(input, start);
    if (code !== UTF8_MARK[0] || this.#charset.name !== UTF8) return code;
    const matched = matchLength(bytes, start, UTF8_MARK);
    if (matched < UTF8_MARK.length) return start + matched === bytes.length && !input.ended ? -1 : code;
    this.#width = matched;
    return BYTE_ORDER_MARK;
  }

  /** The code unit at an index, or -1 if it has not arrived. */
  #unitAt({ bytes }: Input, at: number): number {
    const charset = this.#charset;
    const width = (this.#width = charset.hasPairs ? charset.widthAt(bytes, at) : 1);
    if (at + width > bytes.length) return -1;
    if (width === 1) return bytes[at];
    // In other encodings, a pair need only differ from ASCII and from a byte order mark.
    if (!charset.isUtf16) return 0x80;
    return charset.name === "utf-16le" ? bytes[at] | (bytes[at + 1] << 8) : (bytes[at] << 8) | bytes[at + 1];
  }

  #scanNested(input: Input): boolean {
    const { bytes, start, limit } = input;
    const end = bytes.length - start > limit ? start + limit + 1 : bytes.length;
    const isPaired = this.#charset.hasPairs;
    const maxDepth = this.#maxDepth;
    let at = start + this.size;
    let depth = this.#depth;
    let inString = this.#inString;
    let isEscaped = this.#previous === BACKSLASH;
    let isWhole = false;
    while (at < end) {
      let code = bytes[at];
      if (isPaired) {
        code = this.#unitAt(input, at);
        if (code < 0) break;
        at += this.#width;
      } else {
        at++;
      }
      if (inString) {
        if (isEscaped) isEscaped = false;
        else if (code === BACKSLASH) isEscaped = true;
        else if (code === QUOTE) {
          inString = false;
          if ((isWhole = depth === 0)) break;
        }
      } else if (code === QUOTE) {
        inString = true;
      } else if ((code | FOLD) === OPENER) {
        if (++depth > maxDepth) break;
      } else if ((code | FOLD) === CLOSER) {
        if ((isWhole = --depth === 0)) break;
      }
    }
    this.size = at - start;
    this.#depth = depth;
    this.#inString = inString;
    this.#previous = isEscaped ? BACKSLASH : 0;
    return isWhole;
  }

  #scanNumber(input: Input): boolean {
    for (; this.size <= input.limit; this.size += this.#width) {
      const code = this.#unitAt(input, input.start + this.size);
      if (code < 0) return input.ended && this.size === input.available && isDigit(this.#previous);
      if (this.size > 0 && !continuesNumber(code, this.#previous)) {
        if (isSpace(code)) this.trailer = this.#width;
        return true;
      }
      this.#previous = code;
    }
    return false;
  }

  /** A literal is so short that it is scanned from its start each time. */
  #scanLiteral(input: Input): boolean {
    const literal = LITERALS.find((word) => word.charCodeAt(0) === this.#first) ?? "?";
    this.size = 0;
    for (let index = 0; index < literal.length && this.size <= input.limit; index++) {
      const code = this.#unitAt(input, input.start + this.size);
      if (code < 0) return false;
      this.size += this.#width;
      if (literal === "?" || code !== literal.charCodeAt(index)) {
        input.advance(this.size);
        throw input.badFrame(`expected a JSON value${code === 0 || code > 127 ? "; check `encoding`" : ""}`);
      }
    }
    return true;
  }
}
