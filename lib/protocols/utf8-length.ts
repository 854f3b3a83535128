/** Up to this length, a loop is quicker than a search. */
const SHORT_TEXT = 24;
const NOT_ASCII = /[^\0-\x7f]/;

/** The size of well-formed text in UTF-8. */
export function utf8Length(text: string): number {
  let size = text.length;
  if (size > SHORT_TEXT && !NOT_ASCII.test(text)) return size;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit >= 0x80) size += unit < 0x800 || (unit & 0xf800) === 0xd800 ? 1 : 2;
  }
  return size;
}
