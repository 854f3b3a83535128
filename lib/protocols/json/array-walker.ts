import { describe } from "../../base/describe.js";
import { type BadFrameError, type Input, TruncatedError } from "../../index.js";
import { COLON, COMMA, QUOTE } from "../ascii.js";
import { skipByteOrderMark } from "../byte-order-mark.js";
import { followsValue, passSpace, ValueScanner } from "./value-scanner.js";

const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
/** The most bytes that one UTF-16 unit of a key takes, as "\u0041". */
const LONGEST_ESCAPE = 6;

/**
 * What comes next in a document. The steps from "key" to "member-end" go through an object on the path, where
 * "wanted-colon" follows the path's key, and "colon" any other.
 */
type Step =
  | "document"
  | "wanted-value"
  | "key"
  | "wanted-colon"
  | "colon"
  | "other-value"
  | "member-end"
  | "first-element"
  | "element"
  | "element-end";

/** A place in a document, as it is remembered. */
interface Place {
  readonly step: Step;
  /** How many keys of the path have been found. */
  readonly level: number;
  /** What is being passed over before that step. */
  readonly passing: ValueScanner | undefined;
  /** The offset of the input's end, if that was known. Input that ends elsewhere is another payload. */
  readonly inputEnd: number | undefined;
}

const PLACE = /* @__PURE__ */ Symbol.for("framehandle.jsonArray.place");

/**
 * Walks through all of a document but the array's elements, and skips it as filler. Filler may be consumed at any
 * pause, and another decoder may go on from there, so the place is remembered with each skip.
 */
export class ArrayWalker {
  readonly #path: readonly string[];
  #step: Step = "document";
  #level = 0;
  #passing: ValueScanner | undefined;

  constructor(path: readonly string[]) {
    this.#path = path;
  }

  /** Whether the cursor stands after an element. */
  static followsElement(input: Input): boolean {
    return recallPlace(input)?.step === "element-end";
  }

  /** Moves the cursor to the next element. Returns false if that takes more input. */
  toElement(input: Input): boolean {
    const place = recallPlace(input);
    this.#step = place?.step ?? "document";
    this.#level = place?.level ?? 0;
    this.#passing = place?.passing?.copy();
    const { bytes } = input;
    let at = input.start;
    while (at < bytes.length) {
      if (this.#passing) {
        at = this.#passing.scan(bytes, at, bytes.length);
        if (!this.#passing.unfinished) this.#passing = undefined;
      } else if ((at = passSpace(bytes, at, bytes.length)) < bytes.length) {
        const next = this.#take(input, at);
        if (next < 0) break;
        at = next;
      }
    }
    this.#skipTo(input, at);
    if (input.available > 0) return this.#step === "element";
    if (!input.ended || (this.#step === "document" && !this.#passing)) return false;
    const offset = input.position;
    const message = `The input ended at offset ${offset}, before the JSON document was closed`;
    throw new TruncatedError(message, { offset, partial: new Uint8Array() });
  }

  /** Notes that the element at the cursor is about to be read or dropped. */
  passElement(input: Input): void {
    this.#step = "element-end";
    this.#remember(input);
  }

  /** Takes the token at index `at`, and returns the index to go on from, or -1 to stop there. */
  #take(input: Input, at: number): number {
    const byte = input.bytes[at];
    switch (this.#step) {
      case "document": {
        this.#skipTo(input, at);
        if (!skipByteOrderMark(input)) return -1;
        if (byte >= 0xfe) throw this.#refuse(input, at, "it looks like UTF-16; convert it to UTF-8");
        return input.start > at ? input.start : this.#goTo("wanted-value", at);
      }
      case "wanted-value": {
        const isArray = this.#level === this.#path.length;
        if (byte !== (isArray ? OPEN_ARRAY : OPEN_OBJECT)) throw this.#noArray(input, at);
        return this.#goTo(isArray ? "first-element" : "key", at + 1);
      }
      case "key":
        if (byte === QUOTE) return this.#takeKey(input, at);
        throw byte === CLOSE_OBJECT ? this.#noArray(input, at) : this.#refuse(input, at, "expected a key");
      case "wanted-colon":
      case "colon":
        if (byte !== COLON) throw this.#refuse(input, at, 'expected ":"');
        if (this.#step === "colon") return this.#goTo("other-value", at + 1);
        this.#level++;
        return this.#goTo("wanted-value", at + 1);
      case "other-value":
        if (followsValue(byte)) throw this.#refuse(input, at, "expected a value");
        this.#passing = new ValueScanner();
        return this.#goTo("member-end", at);
      case "member-end":
        if (byte === COMMA) return this.#goTo("key", at + 1);
        throw byte === CLOSE_OBJECT ? this.#noArray(input, at) : this.#refuse(input, at, 'expected "," or "}"');
      case "first-element":
        return byte === CLOSE_ARRAY ? this.#leaveArray(at + 1) : this.#goTo("element", at);
      case "element":
        if (followsValue(byte)) throw this.#refuse(input, at, "expected an element");
        return -1;
      case "element-end":
        if (byte === COMMA) return this.#goTo("element", at + 1);
        if (byte === CLOSE_ARRAY) return this.#leaveArray(at + 1);
        throw this.#refuse(input, at, 'expected "," or "]"');
    }
  }

  /** A key is stored only while it is short enough to be the wanted one. */
  #takeKey(input: Input, at: number): number {
    const wanted = this.#path[this.#level];
    const latest = at + LONGEST_ESCAPE * wanted.length + 2;
    const scanner = new ValueScanner();
    const end = scanner.scan(input.bytes, at, Math.min(latest, input.bytes.length));
    if (scanner.unfinished) {
      if (end < latest) return -1;
      this.#passing = scanner;
      return this.#goTo("colon", end);
    }
    let key: unknown;
    try {
      key = JSON.parse(input.text(at, end) ?? "null");
    } catch {
      throw this.#refuse(input, at, "a key is no JSON string");
    }
    return this.#goTo(key === wanted ? "wanted-colon" : "colon", end);
  }

  /** The objects that are still open are passed over as one value. */
  #leaveArray(at: number): number {
    if (this.#level > 0) (this.#passing = new ValueScanner()).depth = this.#level;
    this.#level = 0;
    return this.#goTo("document", at);
  }

  #goTo(step: Step, at: number): number {
    this.#step = step;
    return at;
  }

  #skipTo(input: Input, at: number): void {
    this.#remember(input);
    input.skip(at - input.start);
  }

  #remember(input: Input): void {
    const inputEnd = input.ended ? input.position + input.buffered : undefined;
    input.remember(PLACE, { step: this.#step, level: this.#level, passing: this.#passing, inputEnd } satisfies Place);
  }

  #noArray(input: Input, at: number): BadFrameError {
    if (this.#path.length > 0) {
      return this.#refuse(
        input,
        at,
        `the document has no array at the \`path\` ${this.#path.map(describe).join(", ")}`,
      );
    }
    const hint = input.bytes[at] === OPEN_OBJECT ? "; `path` finds one inside an object" : "";
    return this.#refuse(input, at, `the document is no array${hint}`);
  }

  #refuse(input: Input, at: number, reason: string): BadFrameError {
    this.#skipTo(input, at);
    input.advance(1);
    return input.badFrame(reason);
  }
}

function recallPlace(input: Input): Place | undefined {
  const place = input.recall(PLACE) as Place | undefined;
  return place?.inputEnd === undefined || place.inputEnd === input.position + input.buffered ? place : undefined;
}
