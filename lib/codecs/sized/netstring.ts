import { Charset, type TextOptions } from "../text/charset.js";
import { CountedDecoder } from "./counted.js";
import { decimalInteger } from "../numbers/decimal.js";
import { defineCodec, type KnownOptions } from "../define.js";
import { encodePayload, type PayloadCodec, payloadSize } from "../payload.js";

/** What {@link netstring} takes. */
export type NetstringOptions = TextOptions;

/**
 * Netstrings. The length has no sign and no leading zero, and a frame is refused at its first wrong byte.
 *
 *     | decimal length | ":" | payload | "," |
 */
export function netstring<Options extends NetstringOptions = object>(
  options?: KnownOptions<Options, NetstringOptions>,
): PayloadCodec<Options>;
export function netstring(options: NetstringOptions = {}): PayloadCodec<NetstringOptions> {
  const charset = new Charset(options);
  const prefix = decimalInteger(":", false);
  return defineCodec(
    "netstring",
    options,
    () => new CountedDecoder(prefix, 0, charset, true),
    (value) => {
      const payload = encodePayload(value, charset, "netstring");
      const head = `${payloadSize(payload)}:`;
      return typeof payload === "string" ? `${head}${payload},` : [head, payload, ","];
    },
  );
}
