import type { Bytes, Input, Run } from "../../index.js";
import { CR, LF, MINUS, ZERO } from "../ascii.js";
import type { TextBlock } from "../text-block.js";
import type { RespSettings } from "./resp-rules.js";
import { ARRAY, BULK_STRING, INTEGER, MOST_DIGITS, NULL, SIMPLE_STRING, SMALLEST_ELEMENT } from "./resp-types.js";
import type { RespValue } from "./resp-values.js";

const DEEPEST = 8;

type Value = RespValue<Bytes>;

/** The fast path, for good and whole values of the usual types: strings, integers, nulls and arrays of them. */
export class RespRunReader {
  readonly #settings: RespSettings;
  readonly #block: TextBlock;
  /** The index after the element last read. */
  #end = 0;

  constructor(settings: RespSettings, block: TextBlock) {
    this.#settings = settings;
    this.#block = block;
  }

  read(input: Input, run: Run<Value>): void {
    const { bytes, limit } = input;
    const { to } = run;
    const { isServer, maxDepth } = this.#settings;
    const depth = Math.min(maxDepth, DEEPEST);
    for (let at = input.start; at < to; at = this.#end) {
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
      return this.#settings.binary ? input.slice(from, end) : this.#block.cut(input, from, end);
    }
    let end = at;
    if (type === SIMPLE_STRING) while (end < to && bytes[end] !== CR && bytes[end] !== LF) end++;
    else if (type !== NULL) return undefined;
    if (end + 2 > to || bytes[end] !== CR || bytes[end + 1] !== LF) return undefined;
    this.#end = end + 2;
    if (type === NULL) return null;
    return this.#settings.binary ? input.text(at, end) : this.#block.cut(input, at, end);
  }
}
