import type { Bytes } from "../../base/bytes.js";
import { type Decoding, defineDecoding, type Exact, withEncoder } from "../define.js";
import { Decimal } from "../numbers/wire-number.js";
import { Charset, type TextOptions } from "../text/charset.js";
import { payloadEncoder, payloadSize } from "../text/encode-text.js";
import type { PayloadCodec } from "../text/payload.js";
import { CountedDecoder } from "./counted.js";

/** What {@link netstring} takes. */
export type NetstringOptions = TextOptions;

export function netstringDecoding(options: NetstringOptions): Decoding<Bytes | string> {
  const charset = new Charset(options);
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
  const encodePayload = payloadEncoder("netstring", options);
  return withEncoder(netstringDecoding(options), (value) => {
    const payload = encodePayload(value);
    const head = `${payloadSize(payload)}:`;
    return typeof payload === "string" ? `${head}${payload},` : [head, payload, ","];
  });
}
