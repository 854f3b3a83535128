import { matchLength } from "../base/bytes.js";
import type { Input } from "../index.js";

const UTF8_MARK = [0xef, 0xbb, 0xbf];

/** Skips a UTF-8 byte order mark at the cursor. Returns false if only more input can tell whether there is one. */
export function skipByteOrderMark(input: Input): boolean {
  const length = matchLength(input.bytes, input.start, UTF8_MARK);
  if (length < UTF8_MARK.length) return length < input.available || input.ended;
  input.skip(length);
  return true;
}
