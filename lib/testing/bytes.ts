import type { Bytes } from "../index.js";

/** Holds for a `Buffer` and for an array from another realm too. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

/** A copy as plain bytes. Text becomes UTF-8. */
export function toBytes(data: Uint8Array | string): Bytes {
  return new Uint8Array(typeof data === "string" ? new TextEncoder().encode(data) : data);
}

export function joinBytes(pieces: readonly Uint8Array[]): Bytes {
  let end = 0;
  const starts = pieces.map(({ length }) => (end += length) - length);
  const joined = new Uint8Array(end);
  pieces.forEach((piece, index) => joined.set(piece, starts[index]));
  return joined;
}

/** The first index at which two arrays differ, or -1 if they are equal. */
export function firstDifference(a: Uint8Array, b: Uint8Array): number {
  const shorter = Math.min(a.length, b.length);
  for (let at = 0; at < shorter; at++) if (a[at] !== b[at]) return at;
  return a.length === b.length ? -1 : shorter;
}
