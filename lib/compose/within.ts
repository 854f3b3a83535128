import { type Bytes, isBytes, plainBytes } from "../base/bytes.js";
import { type Codec, type Decoder, type Encoded, type Input, MORE } from "../framing/codec.js";
import { type DecoderInput, inputOver } from "../framing/decoder-input.js";
import { describe, messageOf } from "../base/describe.js";
import { runEncoder } from "../framing/encoded.js";
import { isHandleError } from "../base/errors.js";
import { decodeValidUtf8, encodeUtf8 } from "../base/utf8.js";
import type { Format, ReadValue, WriteValue } from "../codecs/format-types.js";
import { resolveFormat } from "../codecs/formats.js";
import { onePiece } from "./one-piece.js";

/** What inner decoders remember is kept apart: the encoding of the stream, for one, is not that of its payloads. */
const PAYLOAD_MEMORY = /* @__PURE__ */ Symbol();
const EMPTY_ORIGIN = /* @__PURE__ */ Symbol();

type Memory = Readonly<Record<symbol, unknown>> | undefined;

/** A name or a codec whose frames are bytes or text. */
type OuterFormat = Exclude<Format & string, "int" | "json" | "ndjson"> | Codec<Uint8Array | string, never>;

/**
 * A format that reads `inner` from exactly the payload of one `outer` frame, and writes likewise. A payload that is
 * bad, incomplete or followed by more than filler is a recoverable `BadFrameError`. A payload of text counts as UTF-8.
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
    decoder() {
      const decoder = outer.decoder();
      return {
        decode(input) {
          const frame = decoder.decode(input);
          return frame === MORE ? MORE : decodePayload(inner, payloadInput(frame, input));
        },
      };
    },
  };
  if (!outer.encode || !inner.encode) return codec;
  return { ...codec, encode: (value) => encodeOuter(outer, encodeInner(inner, value)) };
}

/** An input over one payload. It reports errors through the stream around it, and keeps its memory there. */
function payloadInput(frame: unknown, stream: Input): DecoderInput {
  if (typeof frame !== "string" && !isBytes(frame)) {
    throw new TypeError(`Expected the outer format of \`within\` to give bytes or a string, got ${describe(frame)}`);
  }
  const payload = typeof frame === "string" ? encodeUtf8(frame) : plainBytes(frame);
  const input = inputOver(payload, originOf(payload, stream));
  input.limit = Infinity;
  const memory = (): Memory => stream.recall(PAYLOAD_MEMORY) as Memory;
  input.remember = (key, value) => stream.remember(PAYLOAD_MEMORY, { ...memory(), [key]: value });
  input.recall = (key) => memory()?.[key];
  input.badFrame = (reason, options) => stream.badFrame(reason, { ...options, recoverable: true });
  return input;
}

/** The offset that a payload's decoder sees, which is exact where nothing stands behind the payload in its frame. */
function originOf({ length }: Bytes, stream: Input): number {
  // Only offset 0 can hold a byte order mark, and one from a two-way peer must not switch payloads to UTF-16.
  if (length > 0) return Math.max(stream.position - length, stream.readOnly ? 0 : 1);
  // Decoders remember offsets, and empty messages share theirs. So each empty payload gets one of its own.
  const origin = ((stream.recall(EMPTY_ORIGIN) as number | undefined) ?? 0) - 1;
  stream.remember(EMPTY_ORIGIN, origin);
  return origin;
}

function decodePayload(inner: Codec<unknown, unknown>, input: DecoderInput): unknown {
  const name = (input.format = inner.name ?? "inner");
  try {
    const decoder = inner.decoder();
    const value = decoder.decode(input);
    if (value === MORE) {
      throw input.badFrame(`the payload ends ${input.frameLength > 0 ? "inside" : "before"} its ${name} frame`);
    }
    const { available } = input;
    if (available > 0 && !onlyFillerIsLeft(decoder, input)) {
      throw input.badFrame(`the payload has ${available} bytes behind its ${name} frame`);
    }
    return value;
  } catch (error) {
    if ((error as Error | undefined)?.name === "TypeError") throw error;
    if (!isHandleError(error, "BAD_FRAME")) throw input.badFrame(messageOf(error), { cause: error });
    // Whatever went wrong inside the payload, the outer frame's end is known.
    error.recoverable = true;
    throw error;
  }
}

function onlyFillerIsLeft(decoder: Decoder<unknown>, input: DecoderInput): boolean {
  input.commit();
  try {
    return decoder.decode(input) === MORE && input.frameLength === 0;
  } catch {
    return false;
  }
}

/** `json` ends a bare number with an LF. Here the payload's end does that, and a line could not hold the LF. */
function encodeInner(inner: Codec<unknown, unknown>, value: unknown): Bytes | string {
  const payload = onePiece(runEncoder(inner, value));
  return inner.name === "json" && typeof payload === "string" && /^[-\d][^\n]*\n$/.test(payload)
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
