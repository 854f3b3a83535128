import { type Bytes, matchLength } from "./bytes.js";
import { EncodeError } from "./errors.js";
import { decodeUtf8, utf8Length, writeUtf8 } from "./primitives.js";

/** What decoding puts in place of bad bytes. Valid text may hold it too. */
export const REPLACEMENT = "\ufffd";

export const LONE_SURROGATE = /\p{Surrogate}/gu;

const REPLACEMENT_BYTES = [0xef, 0xbf, 0xbd];

export function encodeUtf8(text: string): Bytes {
  const bytes = new Uint8Array(utf8Length(text));
  writeUtf8(text, bytes, 0);
  return bytes;
}

export function toBytes(data: Bytes | string): Bytes {
  return typeof data === "string" ? encodeUtf8(data) : data;
}

/** The index of the first bad byte in `text`, which was decoded from `bytes` at `from`; -1 if there is none. */
export function findBadUtf8(text: string, bytes: Bytes, from: number, to: number): number {
  let at = from;
  let checked = 0;
  for (let found = text.indexOf(REPLACEMENT); found >= 0; found = text.indexOf(REPLACEMENT, checked)) {
    at += utf8Length(text.slice(checked, found));
    if (at + 3 > to || matchLength(bytes, at, REPLACEMENT_BYTES) < 3) return at;
    at += 3;
    checked = found + 1;
  }
  return -1;
}

export function decodeValidUtf8(bytes: Bytes, from: number, to: number): string | undefined {
  const text = decodeUtf8(bytes, from, to);
  return findBadUtf8(text, bytes, from, to) < 0 ? text : undefined;
}

/** Refuses text that an encoder would silently change. */
export function checkWellFormed(text: string): void {
  const wellFormed = (text as { isWellFormed?(): boolean }).isWellFormed?.() ?? text.search(LONE_SURROGATE) < 0;
  if (!wellFormed) throw new EncodeError('Cannot write text with a lone surrogate; `invalid: "replace"` allows it');
}
