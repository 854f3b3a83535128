import type { Bytes, Input, Run } from "../../index.js";
import { CR, LF, MINUS, ZERO } from "../ascii.js";
import type { RespSettings } from "./resp-rules.js";
import type { RespStrings } from "./resp-strings.js";
import { ARRAY, BULK_STRING, INTEGER, MOST_DIGITS, NULL, SIMPLE_STRING, SMALLEST_ELEMENT } from "./resp-types.js";
import type { RespValue } from "./resp-values.js";

const DEEPEST = 8;
const LONGEST_COUNTER = 12; // :123456789 CRLF

type Value = RespValue<Bytes>;

/** Adds integers of up to nine digits, as a pipeline of INCR or SADD gives, and returns the index after them. */
function addCounters(bytes: Bytes, at: number, run: Run<Value>): number {
  for (const last = run.to - LONGEST_COUNTER; at < last && bytes[at] === INTEGER;) {
    let end = at + 1;
    let value = 0;
    for (let digit; end < at + 10 && (digit = bytes[end] - ZERO) >>> 0 <= 9; end++) value = (value * 10 + digit) | 0;
    if (end === at + 1 || bytes[end] !== CR || bytes[end + 1] !== LF) break;
    run.add(value, (at = end + 2));
  }
  return at;
}

/** The fast path, for good and whole values of the usual types: strings, integers, nulls and arrays of them. */
export class RespRunReader {
  readonly #settings: RespSettings;
  readonly #strings: RespStrings;
  /** The index after the element last read. */
  #end = 0;

  constructor(settings: RespSettings, strings: RespStrings) {
    this.#settings = settings;
    this.#strings = strings;
  }

  read(input: Input, run: Run<Value>): void {
    const { bytes, limit } = input;
    const { to } = run;
    const { isServer, maxDepth } = this.#settings;
    const depth = Math.min(maxDepth, DEEPEST);
    for (let at = input.start; at < to; at = this.#end) {
      if (bytes[at] === INTEGER && !isServer && limit > LONGEST_COUNTER) at = addCounters(bytes, at, run);
      if (at === to) return;
      const value =
        bytes[at] === ARRAY
          ? this.#array(input, bytes, at, to, depth)
          : isServer
            ? undefined
            : this.#scalar(input, bytes, at, to);
      if (value === undefined || this.#end - at > limit) return;
      run.add(value, this.#end);
    }
  }

  /** The digits from index `from` up to a CRLF as a number, or -1. */
  #count(bytes: Bytes, from: number, to: number): number {
    let count = 0;
    let at = from;
    for (let digit; at < to && (digit = bytes[at] - ZERO) >= 0 && digit <= 9; at++) count = count * 10 + digit;
    this.#end = at + 2;
    return at > from && at - from <= MOST_DIGITS && at + 2 <= to && bytes[at] === CR && bytes[at + 1] === LF
      ? count
      : -1;
  }

  #array(input: Input, bytes: Bytes, at: number, to: number, depth: number): Value | undefined {
    const { isServer } = this.#settings;
    const count = this.#count(bytes, at + 1, to);
    if (count < (isServer ? 1 : 0) || depth === 0 || count * SMALLEST_ELEMENT > to - at) return undefined;
    const items = new Array<Value>(count);
    for (let index = 0; index < count; index++) {
      at = this.#end;
      if (at >= to || (isServer && (bytes[at] !== BULK_STRING || bytes[at + 1] === MINUS))) return undefined;
      const item =
        bytes[at] === ARRAY ? this.#array(input, bytes, at, to, depth - 1) : this.#scalar(input, bytes, at, to);
      if (item === undefined) return undefined;
      items[index] = item;
    }
    return items;
  }

  #scalar(input: Input, bytes: Bytes, at: number, to: number): Value | undefined {
    const type = bytes[at++];
    if (type === BULK_STRING || type === INTEGER) {
      const isNegative = bytes[at] === MINUS;
      const count = this.#count(bytes, isNegative ? at + 1 : at, to);
      if (count < 0) return undefined;
      if (type === INTEGER) return isNegative ? 0 - count : count;
      const from = this.#end;
      if (isNegative) return count === 1 && from === at + 4 ? null : undefined;
      const end = from + count;
      if (end + 2 > to || bytes[end] !== CR || bytes[end + 1] !== LF) return undefined;
      this.#end = end + 2;
      return this.#settings.binary ? input.slice(from, end) : this.#strings.cut(input, from, end);
    }
    let end = at;
    if (type === SIMPLE_STRING) while (end < to && bytes[end] !== CR && bytes[end] !== LF) end++;
    else if (type !== NULL) return undefined;
    if (end + 2 > to || bytes[end] !== CR || bytes[end + 1] !== LF) return undefined;
    this.#end = end + 2;
    if (type === NULL) return null;
    return this.#settings.binary ? input.text(at, end) : this.#strings.cut(input, at, end);
  }
}
