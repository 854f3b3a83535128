import { defineCodec, type Exact } from "../define.js";
import { Decimal } from "../numbers/wire-number.js";
import { Charset, type TextOptions } from "../text/charset.js";
import { encodePayload, type PayloadCodec, payloadSize } from "../text/payload.js";
import { CountedDecoder } from "./counted.js";

/** What {@link netstring} takes. */
export type NetstringOptions = TextOptions;

/**
 * Netstrings. The length has no sign and no leading zero, and a frame is refused at its first wrong byte.
 *
 *     | decimal length | ":" | payload | "," |
 *
 * @example
 * ```ts
 * import { netstring, open } from "framehandle";
 *
 * const text = await open(["2:hi,"]).read(netstring({ encoding: "utf-8" })); // "hi"
 * ```
 */
export function netstring<Options extends NetstringOptions = object>(
  options?: Exact<Options, NetstringOptions>,
): PayloadCodec<Options>;
export function netstring(options: NetstringOptions = {}): PayloadCodec<NetstringOptions> {
  const charset = new Charset(options);
  const prefix = new Decimal(":", false);
  return defineCodec("netstring", options, {
    decoder: () => new CountedDecoder(prefix, 0, charset, true),
    encode: (value) => {
      const payload = encodePayload(value, charset, "netstring");
      const head = `${payloadSize(payload)}:`;
      return typeof payload === "string" ? `${head}${payload},` : [head, payload, ","];
    },
  });
}
