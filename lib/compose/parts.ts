import type { Bytes } from "../base/bytes.js";
import { isHandleError } from "../base/errors.js";
import { checkWellFormed } from "../base/utf8.js";
import { type Codec, type Decoder, DEFAULT_MAX_FRAME_SIZE, type Encoded, type Input } from "../framing/codec.js";
import { flatten } from "../framing/encoded.js";

/** The format of a step or a field. */
export interface Part {
  readonly codec: Codec<unknown, unknown>;
  /** The limit that is set for this part alone. */
  readonly maxFrameSize: number | undefined;
}

/** Runs a part's decoder with what is left of the frame limit after the `used` bytes of the earlier parts. */
export function readPart(input: Input, part: Part, decoder: Decoder<unknown>, used: number): unknown {
  const { limit } = input;
  const room = used > 0 ? limit - used : limit;
  if (room < 0) throw input.tooLarge();
  const own = part.maxFrameSize ?? (limit <= DEFAULT_MAX_FRAME_SIZE ? part.codec.defaultMaxFrameSize : undefined);
  input.limit = own !== undefined && own < room ? own : room;
  try {
    const value = decoder.decode(input);
    input.limit = limit;
    return value;
  } catch (error) {
    input.limit = limit;
    if (isHandleError(error, "FRAME_TOO_LARGE") && error.limit === room && room < limit) throw input.tooLarge();
    // The part's end may be known, but the frame's is not.
    if (isHandleError(error)) error.recoverable = false;
    throw error;
  }
}

function textOf(encoded: Encoded): string | undefined {
  if (typeof encoded === "string") {
    // Joined to its neighbour, half a surrogate pair could pass for a whole one.
    checkWellFormed(encoded);
    return encoded;
  }
  if (!Array.isArray(encoded)) return undefined;
  let text = "";
  for (const piece of encoded as Encoded[]) {
    const next = textOf(piece);
    if (next === undefined) return undefined;
    text += next;
  }
  return text;
}

/** An encoder's result in one piece: text if all of it is, or else a copy, since an encoder may reuse its array. */
export function onePiece(encoded: Encoded): Bytes | string {
  return textOf(encoded) ?? flatten(encoded);
}

/** Parts that each came from `onePiece`, as one string if they all are text. */
export function joinParts(parts: readonly (Bytes | string)[]): Encoded {
  return parts.every((part) => typeof part === "string") ? parts.join("") : parts;
}
