import type { Bytes } from "../../base/bytes.js";
import { checkInteger, checkMatch, misuse } from "../../base/check.js";
import { cannotWrite } from "../../base/errors.js";
import type { Encoded } from "../../framing/codec.js";
import { type Decoding, defineDecoding, type Exact, withEncoder } from "../define.js";
import { checkIntegerType, Decimal, type IntegerType, wireNumber } from "../numbers/wire-number.js";
import { decimalWriter, numberWriter } from "../numbers/write-number.js";
import { Charset, type TextOptions } from "../text/charset.js";
import { encodePayload, payloadSize } from "../text/encode-text.js";
import type { PayloadCodec } from "../text/payload.js";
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

const NAME = "length-prefixed";
const DEFAULT_SEPARATOR = " ";

/** The integers of Perl's `pack`, each with the modifiers that Perl allows it. */
const TEMPLATE = /^([cCw]|[nNvV]!?|[qQjJ][<>]?|[sSiIlL](![<>]?|[<>]!?)?)$/;

/** The integer type that a template stands for on 64-bit little-endian Linux. */
function packedType(pack: unknown): string {
  const template = checkMatch("pack", 'one Perl pack integer such as "N" or "s>"', pack, TEMPLATE);
  if (template === "w") return "ber";
  const sign = /^[csilqj]|[nNvV]!/.test(template) ? "i" : "u";
  if (/c/i.test(template)) return `${sign}8`;
  const bits = /[sSnv]/.test(template) ? 16 : /[qj]|l.?!/i.test(template) ? 64 : 32;
  return `${sign}${bits}${/[nN>]/.test(template) ? "be" : "le"}`;
}

function prefixType({ prefix, pack, separator }: LengthPrefixedOptions): IntegerType | "decimal" {
  if (pack !== undefined && prefix !== undefined) throw misuse("prefix", "left out when `pack` is given", prefix);
  if (separator !== undefined) {
    if (prefix !== "decimal") throw misuse("prefix", '"decimal" when `separator` is given', prefix);
    checkMatch("separator", "text that begins with no digit", separator, /^\D/);
  }
  if (prefix === "decimal") return prefix;
  return checkIntegerType("prefix", pack === undefined ? (prefix ?? "u32be") : packedType(pack));
}

export function lengthPrefixedDecoding(
  options: LengthPrefixedOptions,
  charset: Charset = new Charset(options),
): Decoding<Bytes | string> {
  const type = prefixType(options);
  const prefix =
    type === "decimal" ? new Decimal(options.separator ?? DEFAULT_SEPARATOR, true) : wireNumber(type, false);
  const adjust = checkInteger("adjust", options.adjust ?? 0);
  return defineDecoding(NAME, options, { decoder: () => new CountedDecoder(prefix, adjust, charset, false) });
}

function lengthPrefixedEncoder(
  options: LengthPrefixedOptions,
  charset: Charset,
): (value: Uint8Array | string) => Encoded {
  const type = prefixType(options);
  const { separator = DEFAULT_SEPARATOR } = options;
  const adjust = options.adjust ?? 0;
  const writeLength = type === "decimal" ? decimalWriter(separator) : numberWriter(type, false);
  return (value) => {
    const payload = encodePayload(value, charset, NAME);
    const length = payloadSize(payload) - adjust;
    const head = writeLength(length);
    if (head) return [head, payload];
    throw cannotWrite(value, NAME, `the length ${length} does not fit \`prefix\``);
  };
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
  const charset = new Charset(options);
  return withEncoder(lengthPrefixedDecoding(options, charset), lengthPrefixedEncoder(options, charset));
}
