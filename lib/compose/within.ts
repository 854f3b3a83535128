import type { Bytes } from "../base/bytes.js";
import { decodeValidUtf8 } from "../base/utf8.js";
import type { Format, ReadValue, WriteValue } from "../codecs/format-types.js";
import { resolveFormat } from "../codecs/formats.js";
import type { NumberType } from "../codecs/index.js";
import { type Codec, type Encoded, isMore, MORE } from "../framing/codec.js";
import { runEncoder } from "../framing/encoded.js";
import { onePiece } from "./parts.js";
import { decodePayload } from "./payload.js";

/** A name or a codec whose frames are bytes or text. */
type OuterFormat = Exclude<Format & string, NumberType | "int" | "json" | "ndjson"> | Codec<Uint8Array | string, never>;

/**
 * A format that reads `inner` from exactly the payload of one `outer` frame, and writes likewise. A payload that is
 * bad, incomplete or followed by more than filler is a recoverable `BadFrameError`. A payload of text counts as UTF-8.
 *
 * @example
 * ```ts
 * import { json, lengthPrefixed, pair, within } from "framehandle";
 *
 * const message = within(lengthPrefixed({ prefix: "u16be" }), json());
 * const [near, far] = pair();
 * await near.write(message, { id: 1 }); // 00 08 {"id":1}
 * console.log(await far.read(message));
 * ```
 */
export function within<Inner extends Format>(
  outer: OuterFormat,
  inner: Inner,
): Codec<ReadValue<Inner>, WriteValue<Inner>>;
export function within(outerFormat: OuterFormat, innerFormat: Format): Codec<unknown, unknown> {
  const outer = resolveFormat(outerFormat);
  const inner = resolveFormat(innerFormat);
  const limits = [outer.maxFrameSize, inner.maxFrameSize].filter((limit) => limit !== undefined);
  const codec: Codec<unknown, unknown> = {
    name: `${outer.name ?? "framed"} ${inner.name ?? "payload"}`,
    maxFrameSize: limits.length > 0 ? Math.min(...limits) : undefined,
    defaultMaxFrameSize: outer.defaultMaxFrameSize,
    textMessages: outer.textMessages,
    framedBy: outer.framedBy,
    decoder() {
      const decoder = outer.decoder();
      return {
        decode(input) {
          const frame = decoder.decode(input);
          return isMore(frame) ? MORE : decodePayload(inner, frame, input);
        },
      };
    },
  };
  if (!outer.encode || !inner.encode) return codec;
  return { ...codec, encode: (value) => encodeOuter(outer, encodeInner(inner, value)) };
}

/** `json` ends a bare number with an LF. Here the payload's end does that, and a line could not hold the LF. */
function encodeInner(inner: Codec<unknown, unknown>, value: unknown): Bytes | string {
  const payload = onePiece(runEncoder(inner, value));
  return inner.padsNumbers && typeof payload === "string" && /^[-\d][^\n]*\n$/.test(payload)
    ? payload.slice(0, -1)
    : payload;
}

/** A text format takes no bytes, so bytes that it refuses are offered again as text. */
function encodeOuter(outer: Codec<unknown, unknown>, payload: Bytes | string): Encoded {
  try {
    return runEncoder(outer, payload);
  } catch (error) {
    const text = typeof payload === "string" ? undefined : decodeValidUtf8(payload, 0, payload.length);
    if (text === undefined) throw error;
    return runEncoder(outer, text);
  }
}
