import type { Bytes } from "../core/bytes.js";
import type { Decoder, Input } from "../core/codec.js";
import { dropBytes, inTurn } from "../core/drop.js";
import type { Charset } from "./charset.js";
import type { Integer } from "./integers.js";
import { takePayload } from "./payload.js";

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
export function countedDecoder(
  prefix: Integer,
  adjust: number,
  charset: Charset,
  hasComma: boolean,
): Decoder<Bytes | string> {
  const trailer = hasComma ? 1 : 0;
  /** The size of the payload at the cursor, or -1 in front of a prefix. */
  let awaited = -1;
  return {
    decode(input) {
      let size = awaited;
      if (size < 0) {
        if (hasComma && input.recall(MISSING_COMMA) === input.position) throw missingComma(input, 1);
        const length = prefix.read(input);
        if (typeof length !== "number") return length;
        size = length + adjust;
        if (size < 0) throw input.badFrame(`its length is ${size}; check \`prefix\` and \`adjust\``);
        if (size > input.limit)
          throw input.tooLarge({ size, drop: hasComma ? inTurn(dropBytes(size), dropComma) : size });
      }
      if (input.available < size + trailer) {
        awaited = size;
        return input.more(size + trailer);
      }
      awaited = -1;
      if (hasComma && input.bytes[input.start + size] !== COMMA) throw missingComma(input, size + 1);
      return takePayload(input, charset, size, trailer);
    },
  };
}
