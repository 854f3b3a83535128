import type { Bytes } from "../base/bytes.js";
import type { Codec, Input, NoCodecs, ReadValue } from "../index.js";
import { type OnlyKnown, stuffedCodec, type StuffedOptions, type Stuffing } from "./stuffed.js";

/** The code of a block of 254 bytes, which no zero follows. */
const FULL = 0xff;

class CobsStuffing implements Stuffing {
  /** The bytes that are left of the current block, and its code. No zero comes before the first block either. */
  #left = 0;
  #code = FULL;

  measure(bytes: Bytes, from: number, to: number): number {
    let size = to - from;
    let at = from + this.#left;
    for (; at < to; at += this.#code) {
      if (this.#code === FULL) size--;
      this.#code = bytes[at];
    }
    this.#left = at - to;
    return size;
  }

  unstuff({ bytes }: Input, from: number, to: number, size: number): Bytes | string {
    const missing = this.#left;
    this.#left = 0;
    this.#code = FULL;
    if (missing > 0) return `its last block lacks ${missing} bytes`;
    const payload = new Uint8Array(size);
    for (let at = from, index = 0; at < to;) {
      const code = bytes[at];
      const end = at + code;
      while (++at < end) payload[index++] = bytes[at];
      if (code !== FULL) index++;
    }
    return payload;
  }
}

function stuff(payload: Uint8Array): Bytes {
  const frame = new Uint8Array(payload.length + Math.floor(payload.length / 254) + 2);
  let codeAt = 0;
  let at = 1;
  for (const byte of payload) {
    if (at - codeAt === FULL) {
      frame[codeAt] = FULL;
      codeAt = at++;
    }
    if (byte === 0) {
      frame[codeAt] = at - codeAt;
      codeAt = at;
    }
    frame[at++] = byte;
  }
  frame[codeAt] = at - codeAt;
  return frame.subarray(0, at + 1);
}

/**
 * Consistent Overhead Byte Stuffing, with a zero after each frame. Further zeros are filler. A block that runs past
 * its frame and an oversize frame are recoverable.
 *
 *     11 22 00 33:  | 03 | 11 22 | 02 | 33 | 00 |
 *
 * @example
 * ```ts
 * import { encodeFrame } from "framehandle";
 * import { cobs } from "framehandle/binary";
 *
 * console.log(encodeFrame(cobs(), Uint8Array.of(0x11, 0, 0x33))); // 02 11 02 33 00
 * ```
 */
export function cobs<Options extends StuffedOptions = NoCodecs>(
  options?: Options & StuffedOptions & OnlyKnown<Options>,
): Codec<ReadValue<"rest", Options>, Uint8Array | string>;
export function cobs(options?: StuffedOptions): Codec<unknown, Uint8Array | string> {
  return stuffedCodec({ name: "cobs", terminator: 0, opens: false, Stuffing: CobsStuffing, stuff }, options);
}
