import type { Bytes } from "../../base/bytes.js";
import type { Decoder, Input, More, Run } from "../../framing/codec.js";
import { dropBytes, inTurn } from "../../framing/drop.js";
import { takeNumber, type WireNumber } from "../numbers/wire-number.js";
import type { Charset } from "../text/charset.js";
import { addPayload, takePayload } from "../text/payload.js";

const COMMA = 44;

/** The offset at which an oversize frame turned out to lack its comma. */
const MISSING_COMMA = /* @__PURE__ */ Symbol();

/** The oversize frame was reported long ago, so a wrong byte is left for the next read to refuse. */
const dropComma: Decoder<void> = {
  decode(input) {
    if (input.available === 0) return input.more();
    if (input.bytes[input.start] === COMMA) input.advance(1);
    else input.remember(MISSING_COMMA, input.position);
    return undefined;
  },
};

function missingComma(input: Input, size: number): Error {
  input.advance(size);
  return input.badFrame(`expected a comma at offset ${input.position - 1}`);
}

/** Reads a length, a payload of that size plus `adjust`, and for a netstring a comma. */
export class CountedDecoder implements Decoder<Bytes | string> {
  readonly #prefix: WireNumber;
  readonly #adjust: number;
  readonly #charset: Charset;
  readonly #hasComma: boolean;
  /** The size of the payload at the cursor, or -1 before a prefix. */
  #awaited = -1;

  constructor(prefix: WireNumber, adjust: number, charset: Charset, hasComma: boolean) {
    this.#prefix = prefix;
    this.#adjust = adjust;
    this.#charset = charset;
    this.#hasComma = hasComma;
  }

  decode(input: Input): Bytes | string | More {
    const hasComma = this.#hasComma;
    const trailer = hasComma ? 1 : 0;
    let size = this.#awaited;
    if (size < 0) {
      if (hasComma && input.recall(MISSING_COMMA) === input.position) throw missingComma(input, 1);
      const length = takeNumber(input, this.#prefix) as number | More;
      if (typeof length !== "number") return length;
      size = length + this.#adjust;
      if (size < 0 || size > input.limit) throw this.#badSize(input, size);
    }
    if (input.available < size + trailer) {
      this.#awaited = size;
      return input.more(size + trailer);
    }
    this.#awaited = -1;
    if (hasComma && input.bytes[input.start + size] !== COMMA) throw missingComma(input, size + 1);
    return takePayload(input, this.#charset, size, trailer);
  }

  decodeRun(input: Input, run: Run<Bytes | string>): void {
    const prefix = this.#prefix;
    const adjust = this.#adjust;
    const charset = this.#charset;
    const hasComma = this.#hasComma;
    const { bytes } = input;
    if ((input.recall(MISSING_COMMA) as number) >= input.position) return;
    for (let at = input.start, width; (width = prefix.sizeAt(bytes, at)) > 0;) {
      const from = at + width;
      const size = (prefix.readAt(input, bytes, at, width) as number) + adjust;
      at = from + size;
      if (size < 0 || at > run.to || (hasComma && (at === run.to || bytes[at++] !== COMMA))) return;
      if (!addPayload(input, run, charset, from, size, at)) return;
    }
  }

  #badSize(input: Input, size: number): Error {
    if (size < 0) return input.badFrame(`its length is ${size}; check \`prefix\` and \`adjust\``);
    return input.tooLarge({ size, drop: this.#hasComma ? inTurn(dropBytes(size), dropComma) : size });
  }
}
