import type { Bytes } from "../index.js";

/** Bytes that follow from their seed and that no compression shrinks. */
export function noise(length: number, seed: number): Bytes {
  const words = new Int32Array(Math.ceil(length / 4));
  let state = Math.imul(seed + 1, 0x9e3779b1);
  for (let index = 0; index < words.length; index++) {
    state ^= state << 13;
    state ^= state >>> 17;
    words[index] = state ^= state << 5;
  }
  return new Uint8Array(words.buffer, 0, length);
}
