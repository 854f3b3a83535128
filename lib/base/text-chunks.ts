import { type Bytes, NO_BYTES } from "./bytes.js";
import { encodeUtf8 } from "./utf8.js";

/** Encodes text that comes in pieces as UTF-8. Two pieces may share a surrogate pair. */
export class TextChunks {
  #firstHalf = "";
  readonly #encode: (text: string) => Bytes;

  constructor(encode: (text: string) => Bytes = encodeUtf8) {
    this.#encode = encode;
  }

  encode(piece: string): Bytes {
    const text = this.#firstHalf + piece;
    const whole = (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800 ? text.length - 1 : text.length;
    this.#firstHalf = text.slice(whole);
    return this.#encode(text.slice(0, whole));
  }

  /** What is held back, once bytes or the end show that no second half follows. */
  flush(): Bytes {
    const rest = this.#firstHalf === "" ? NO_BYTES : this.#encode(this.#firstHalf);
    this.#firstHalf = "";
    return rest;
  }
}
