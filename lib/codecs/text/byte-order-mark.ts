import { decodeLatin1 } from "../../base/primitives.js";
import type { Input } from "../../framing/codec.js";
import { Charset, LATIN1, UTF8 } from "./charset.js";

const MARKED_ENCODING = /* @__PURE__ */ Symbol();

/** The UTF-32 marks are known only to be refused. One of them begins like UTF-16's, so they come first. */
const MARKS: readonly (readonly [mark: string, encoding?: string])[] = [
  ["\xff\xfe\0\0"],
  ["\0\0\xfe\xff"],
  ["\xff\xfe", "utf-16le"],
  ["\xfe\xff", "utf-16be"],
  ["\xef\xbb\xbf", UTF8],
];

/** Text whose every other byte is the page number of a Latin, Greek, Cyrillic, Hebrew or Arabic letter. */
const LIKE_UTF16 = /^[\0-\b]?([^\0-\b][\0-\b]){4}|^\0?([^\0]\0)+$/;

/** Skips a mark at the cursor and remembers its encoding. Returns false if only more input can tell. */
function passMark(input: Input, charset: Charset): boolean {
  const head = decodeLatin1(input.bytes, input.start, input.start + Math.min(4, input.available));
  for (const [mark, encoding] of MARKS) {
    if (encoding !== UTF8 && !input.readOnly && !charset.isUtf16) continue;
    if (head.startsWith(mark)) {
      if (!encoding) throw input.badFrame("the input has a UTF-32 byte order mark; save it as UTF-8 or UTF-16");
      input.remember(MARKED_ENCODING, encoding);
      input.skip(mark.length);
      break;
    }
    if (mark.startsWith(head) && !input.ended) return false;
  }
  return true;
}

/**
 * The stream's encoding: the one that a mark at offset 0 names, or else `charset`. It skips the mark, and gives
 * `undefined` if only more input can tell. A decoder asks before its first frame.
 */
export function streamCharset(input: Input, charset: Charset): Charset | undefined {
  if (charset.name === LATIN1) return charset;
  if (input.position === 0 && !passMark(input, charset)) return undefined;
  const encoding = input.recall(MARKED_ENCODING) as string | undefined;
  return encoding ? new Charset({ encoding, invalid: charset.invalid }) : charset;
}

/** Stops a file whose first frame, of `size` bytes at the cursor, is UTF-16 that would pass for UTF-8. */
export function refuseUnmarkedUtf16(input: Input, charset: Charset, size: number): void {
  if (input.position !== 0 || !input.readOnly || charset.stated) return;
  if (!LIKE_UTF16.test(decodeLatin1(input.bytes, input.start, input.start + Math.min(size, 9)))) return;
  const order = input.bytes[input.start] > 8 ? "le" : "be";
  input.advance(size);
  throw input.badFrame(`it looks like UTF-16; set \`encoding\` to "utf-16${order}", or to "utf-8" if it is not`);
}
