import { checkInteger, misuse } from "../../base/check.js";
import { cannotWrite } from "../../framing/encoded.js";
import { Charset, type TextOptions } from "../text/charset.js";
import { CountedDecoder } from "./counted.js";
import { decimalInteger } from "../numbers/decimal.js";
import { defineCodec, type KnownOptions } from "../define.js";
import { type Integer, integerOf, type IntegerType } from "../numbers/integers.js";
import { packedType } from "../numbers/pack.js";
import { encodePayload, type PayloadCodec, payloadSize } from "../payload.js";

/** What {@link lengthPrefixed} takes. */
export interface LengthPrefixedOptions extends TextOptions {
  /** How the length is written: as an integer, or as ASCII digits and `separator`. Default: `"u32be"`. */
  readonly prefix?: IntegerType | "decimal";
  /** What follows a `"decimal"` prefix. It cannot begin with a digit. Default: a space. */
  readonly separator?: string;
  /**
   * Instead of `prefix`, one integer of Perl's `pack`: one of `cCsSlLqQiInNvVjJw`, with `!`, `<` or `>`. Native
   * sizes are those of 64-bit little-endian Linux.
   */
  readonly pack?: string;
  /** Added to the value on the wire to get the payload's size: -4 if a 4-byte length counts itself. Default: 0. */
  readonly adjust?: number;
}

function prefixOf({ prefix, pack, separator }: LengthPrefixedOptions): Integer {
  if (pack !== undefined && prefix !== undefined) throw misuse("prefix", "left out when `pack` is given", prefix);
  if (prefix === "decimal") {
    if (separator === undefined) return decimalInteger(" ", true);
    const isText = typeof separator === "string";
    if (isText && /^\D/.test(separator)) return decimalInteger(separator, true);
    throw misuse("separator", "text that begins with no digit", separator, isText ? RangeError : TypeError);
  }
  if (separator !== undefined) throw misuse("prefix", '"decimal" when `separator` is given', prefix);
  return integerOf("prefix", pack === undefined ? (prefix ?? "u32be") : packedType(pack));
}

/**
 * A length, then that many bytes.
 *
 *     | length | payload |
 */
export function lengthPrefixed<Options extends LengthPrefixedOptions = object>(
  options?: KnownOptions<Options, LengthPrefixedOptions>,
): PayloadCodec<Options>;
export function lengthPrefixed(options: LengthPrefixedOptions = {}): PayloadCodec<LengthPrefixedOptions> {
  const name = "length-prefixed";
  const charset = new Charset(options);
  const prefix = prefixOf(options);
  const adjust = checkInteger("adjust", options.adjust ?? 0);
  return defineCodec(
    name,
    options,
    () => new CountedDecoder(prefix, adjust, charset, false),
    (value) => {
      const payload = encodePayload(value, charset, name);
      const length = payloadSize(payload) - adjust;
      const head = prefix.write(length);
      if (head) return [head, payload];
      throw cannotWrite(value, name, `the length ${length} does not fit \`prefix\``);
    },
  );
}
