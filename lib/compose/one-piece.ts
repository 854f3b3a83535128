import type { Bytes } from "../base/bytes.js";
import type { Encoded } from "../framing/codec.js";
import { flatten } from "../framing/encoded.js";

function textOf(encoded: Encoded): string | undefined {
  if (typeof encoded === "string") return encoded;
  if (!Array.isArray(encoded)) return undefined;
  const texts = (encoded as Encoded[]).map(textOf);
  return texts.includes(undefined) ? undefined : texts.join("");
}

/** An encoder's result in one piece: text if all of it is, or else a copy, since an encoder may reuse its array. */
export function onePiece(encoded: Encoded): Bytes | string {
  return textOf(encoded) ?? flatten(encoded);
}
