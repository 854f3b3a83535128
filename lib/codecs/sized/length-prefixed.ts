import { checkInteger, misuse } from "../../base/check.js";
import { cannotWrite } from "../../base/errors.js";
import { defineCodec, type Exact } from "../define.js";
import { checkIntegerType, Decimal, type IntegerType, wireNumber, type WireNumber } from "../numbers/wire-number.js";
import { Charset, type TextOptions } from "../text/charset.js";
import { encodePayload, type PayloadCodec, payloadSize } from "../text/payload.js";
import { CountedDecoder } from "./counted.js";

/** What {@link lengthPrefixed} takes. */
export interface LengthPrefixedOptions extends TextOptions {
  /** How the length is written: as an integer, or as ASCII digits and `separator`. Default: `"u32be"`. */
  readonly prefix?: IntegerType | "decimal" | undefined;
  /** What follows a `"decimal"` prefix. It cannot begin with a digit. Default: a space. */
  readonly separator?: string | undefined;
  /**
   * Instead of `prefix`, one integer of Perl's `pack`: one of `cCsSlLqQiInNvVjJw`, with `!`, `<` or `>`. Native
   * sizes are those of 64-bit little-endian Linux.
   */
  readonly pack?: string | undefined;
  /** Added to the value on the wire to get the payload's size: -4 if a 4-byte length counts itself. Default: 0. */
  readonly adjust?: number | undefined;
}

/** The integers of Perl's `pack`, each with the modifiers that Perl allows it. */
const TEMPLATE = /^([cCw]|[nNvV]!?|[qQjJ][<>]?|[sSiIlL](![<>]?|[<>]!?)?)$/;

/** The integer type that a template stands for on 64-bit little-endian Linux. */
function packedType(template: unknown): string {
  const isText = typeof template === "string";
  if (!isText || !TEMPLATE.test(template)) {
    throw misuse("pack", 'one Perl pack integer such as "N" or "s>"', template, isText ? RangeError : TypeError);
  }
  if (template === "w") return "ber";
  const sign = /^[csilqj]|[nNvV]!/.test(template) ? "i" : "u";
  if (/c/i.test(template)) return `${sign}8`;
  const bits = /[sSnv]/.test(template) ? 16 : /[qj]|l.?!/i.test(template) ? 64 : 32;
  return `${sign}${bits}${/[nN>]/.test(template) ? "be" : "le"}`;
}

function prefixOf({ prefix, pack, separator }: LengthPrefixedOptions): WireNumber {
  if (pack !== undefined && prefix !== undefined) throw misuse("prefix", "left out when `pack` is given", prefix);
  if (prefix === "decimal") {
    if (separator === undefined) return new Decimal(" ", true);
    const isText = typeof separator === "string";
    if (isText && /^\D/.test(separator)) return new Decimal(separator, true);
    throw misuse("separator", "text that begins with no digit", separator, isText ? RangeError : TypeError);
  }
  if (separator !== undefined) throw misuse("prefix", '"decimal" when `separator` is given', prefix);
  return wireNumber(checkIntegerType("prefix", pack === undefined ? (prefix ?? "u32be") : packedType(pack)), false);
}

/**
 * A length, then that many bytes.
 *
 *     | length | payload |
 *
 * @example
 * ```ts
 * import { encodeFrame, lengthPrefixed } from "framehandle";
 *
 * const wire = encodeFrame(lengthPrefixed({ prefix: "u16be" }), "hi"); // 00 02 68 69
 * ```
 */
export function lengthPrefixed<Options extends LengthPrefixedOptions = object>(
  options?: Exact<Options, LengthPrefixedOptions>,
): PayloadCodec<Options>;
export function lengthPrefixed(options: LengthPrefixedOptions = {}): PayloadCodec<LengthPrefixedOptions> {
  const name = "length-prefixed";
  const charset = new Charset(options);
  const prefix = prefixOf(options);
  const adjust = checkInteger("adjust", options.adjust ?? 0);
  return defineCodec(name, options, {
    decoder: () => new CountedDecoder(prefix, adjust, charset, false),
    encode: (value) => {
      const payload = encodePayload(value, charset, name);
      const length = payloadSize(payload) - adjust;
      const head = prefix.write(length);
      if (head) return [head, payload];
      throw cannotWrite(value, name, `the length ${length} does not fit \`prefix\``);
    },
  });
}
