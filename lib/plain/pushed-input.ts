import { type Bytes, isBytes } from "../base/bytes.js";
import { misuse } from "../base/check.js";
import { TextChunks } from "../base/text-chunks.js";
import type { Framer } from "../framing/framer.js";

function copyOf(chunk: unknown): Bytes {
  if (isBytes(chunk)) return new Uint8Array(chunk);
  const isBuffer = (chunk as Partial<ArrayBuffer> | null | undefined)?.[Symbol.toStringTag] === "ArrayBuffer";
  if (isBuffer) return new Uint8Array((chunk as ArrayBuffer).slice(0));
  throw misuse("the input", "a Uint8Array, an ArrayBuffer or a string", chunk);
}

/** Feeds a framer with copies of what a caller pushes. */
export class PushedInput {
  readonly #framer: Framer;
  readonly #text = new TextChunks();

  constructor(framer: Framer) {
    this.#framer = framer;
  }

  push(chunk: unknown): void {
    if (typeof chunk === "string") return this.#append(this.#text.encode(chunk));
    const bytes = copyOf(chunk);
    this.#append(this.#text.flush());
    this.#append(bytes);
  }

  end(): void {
    this.#append(this.#text.flush());
    this.#framer.input.complete = true;
  }

  #append(bytes: Bytes): void {
    this.#framer.input.append(bytes);
    this.#framer.dropArrived();
  }
}
