import { matchLength } from "../../base/bytes.js";
import { describe } from "../../base/describe.js";
import { encodeUtf8 } from "../../base/utf8.js";
import type { Integer } from "./integers.js";

const ZERO = 48;
const MOST_DIGITS = 20;

/** ASCII digits and a separator. Anything else is refused at the first wrong byte. */
export function decimalInteger(separator: string, allowsLeadingZero: boolean): Integer {
  let separatorBytes: Uint8Array | undefined;
  return {
    read(input) {
      const { bytes, start } = input;
      const most = Math.min(bytes.length, start + (allowsLeadingZero || bytes[start] !== ZERO ? MOST_DIGITS : 1));
      let at = start;
      let value = 0;
      for (; at < most; at++) {
        const digit = bytes[at] - ZERO;
        if (digit < 0 || digit > 9) break;
        value = value * 10 + digit;
      }
      const matched = at > start ? matchLength(bytes, at, (separatorBytes ??= encodeUtf8(separator))) : 0;
      if (matched === separatorBytes?.length) {
        input.advance(at + matched - start);
        return value;
      }
      if (at + matched === bytes.length) return input.more();
      input.advance(at + matched + 1 - start);
      const rule = allowsLeadingZero ? "" : " with no leading zero";
      throw input.badFrame(`expected 1 to ${MOST_DIGITS} digits${rule}, then ${describe(separator)}`);
    },
    write: (value) => (value < 0 ? undefined : `${value}${separator}`),
  };
}
