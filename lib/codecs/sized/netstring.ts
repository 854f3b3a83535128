import type { Bytes } from "../../base/bytes.js";
import { type Decoding, defineDecoding, type Exact, withEncoder } from "../define.js";
import { Decimal } from "../numbers/wire-number.js";
import { Charset, type TextOptions } from "../text/charset.js";
import { encodePayload, payloadSize } from "../text/encode-text.js";
import type { PayloadCodec } from "../text/payload.js";
import { CountedDecoder } from "./counted.js";

/** What {@link netstring} takes. */
export type NetstringOptions = TextOptions;

export function netstringDecoding(
  options: NetstringOptions,
  charset: Charset = new Charset(options),
): Decoding<Bytes | string> {
  const prefix = new Decimal(":", false);
  return defineDecoding("netstring", options, { decoder: () => new CountedDecoder(prefix, 0, charset, true) });
}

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
  return withEncoder(netstringDecoding(options, charset), (value) => {
    const payload = encodePayload(value, charset, "netstring");
    const head = `${payloadSize(payload)}:`;
    return typeof payload === "string" ? `${head}${payload},` : [head, payload, ","];
  });
}
