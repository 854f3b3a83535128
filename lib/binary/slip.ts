import type { Bytes } from "../base/bytes.js";
import { cannotWrite } from "../base/errors.js";
import type { Codec, Input, NoCodecs, ReadValue } from "../index.js";
import { type OnlyKnown, stuffedCodec, type StuffedOptions, type Stuffing } from "./stuffed.js";

const END = 0xc0;
const ESC = 0xdb;
const ESC_END = 0xdc;
const ESC_ESC = 0xdd;

class SlipStuffing implements Stuffing {
  /** Whether the last stretch ended between an ESC and its byte. */
  #isEscaped = false;

  measure(bytes: Bytes, from: number, to: number): number {
    let size = 0;
    let at = this.#isEscaped ? from + 1 : from;
    for (; at < to; size++) at += bytes[at] === ESC ? 2 : 1;
    this.#isEscaped = at > to;
    return size;
  }

  unstuff(input: Input, from: number, to: number, size: number): Bytes | string {
    if (size === to - from && !this.#isEscaped) return input.slice(from, to);
    this.#isEscaped = false;
    const { bytes } = input;
    const payload = new Uint8Array(size);
    for (let at = from, index = 0; at < to; at++, index++) {
      let byte = bytes[at];
      if (byte === ESC) {
        const code = bytes[++at];
        if (code !== ESC_END && code !== ESC_ESC) return "an ESC is followed by neither DC nor DD";
        byte = code === ESC_END ? END : ESC;
      }
      payload[index] = byte;
    }
    return payload;
  }
}

function stuff(payload: Uint8Array): Bytes {
  if (payload.length === 0) throw cannotWrite(payload, "slip", "an empty frame would be read as filler");
  let size = payload.length + 2;
  for (const byte of payload) if (byte === END || byte === ESC) size++;
  const frame = new Uint8Array(size);
  let at = 1;
  for (const byte of payload) {
    if (byte === END || byte === ESC) frame[at++] = ESC;
    frame[at++] = byte === END ? ESC_END : byte === ESC ? ESC_ESC : byte;
  }
  frame[0] = frame[at] = END;
  return frame;
}

/**
 * SLIP (RFC 1055). It writes END before and after each frame. Empty frames are filler, so writing one is refused. A
 * bad escape and an oversize frame are recoverable.
 *
 *     01 C0 DB:  | C0 | 01 | DB DC | DB DD | C0 |
 *
 * @example
 * ```ts
 * import { encodeFrame } from "framehandle";
 * import { slip } from "framehandle/binary";
 *
 * console.log(encodeFrame(slip(), Uint8Array.of(1, 0xc0))); // C0 01 DB DC C0
 * ```
 */
export function slip<Options extends StuffedOptions = NoCodecs>(
  options?: Options & StuffedOptions & OnlyKnown<Options>,
): Codec<ReadValue<"rest", Options>, Uint8Array | string>;
export function slip(options?: StuffedOptions): Codec<unknown, Uint8Array | string> {
  return stuffedCodec({ name: "slip", terminator: END, opens: true, Stuffing: SlipStuffing, stuff }, options);
}
