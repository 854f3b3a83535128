import { cannotWrite } from "../../base/errors.js";
import type { Encoded } from "../../framing/codec.js";
import type { Charset } from "./charset.js";
import { encodeText, textToWrite } from "./encode-text.js";
import { checkLineEnd, LF_OR_CRLF, type LineEnd, type LineEndOptions } from "./line-end.js";
import { isPattern, matchRange } from "./pattern.js";

/** Where a reader would find the first line end in some text. */
function firstLineEnd(eol: LineEnd, text: string): readonly [from: number, to: number] {
  if (isPattern(eol)) return matchRange(eol, text) ?? [-1, -1];
  let from = -1;
  let to = -1;
  for (const end of eol) {
    const at = text.indexOf(end);
    if (at < 0 || (from >= 0 && at > from)) continue;
    to = Math.max(at === from ? to : 0, at + end.length);
    from = at;
  }
  return [from, to];
}

/** Whether a line that ends in `written` could make up a longer line end together with the line before or after. */
function runsIntoNeighbour(eol: LineEnd, written: string, line: string): boolean {
  const joined = written + line;
  if (isPattern(eol)) return firstLineEnd(eol, joined)[1] > written.length;
  return eol.some((end) => {
    for (let size = written.length + 1; size < end.length; size++) if (line.endsWith(end.slice(0, size))) return true;
    return end.length > written.length && joined.startsWith(end.slice(0, joined.length));
  });
}

/** Gives an encoder that refuses every line that would not read back whole. */
export function lineEncoder(
  format: string,
  options: LineEndOptions,
  charset: Charset,
  keepEol = false,
): (line: string) => Encoded {
  const eol = checkLineEnd(options);
  const isDefault = eol === LF_OR_CRLF;
  return (value) => {
    const text = textToWrite(value, charset, format);
    if (isDefault) {
      const body = keepEol ? text.replace(/\r?\n$/, "") : text;
      if (body.includes("\n") || body.includes("\r")) throw cannotWrite(text, format, "it holds CR or LF; see `eol`");
      return encodeText(body === text ? text + "\n" : text, charset);
    }
    if (keepEol && firstLineEnd(eol, text)[1] === text.length) return encodeText(text, charset);
    const end = isPattern(eol) ? LF_OR_CRLF.find((end) => firstLineEnd(eol, end)[0] === 0) : eol[0];
    if (!end) throw cannotWrite(text, format, "`eol` matches neither LF nor CRLF; give it as a string");
    const line = text + end;
    const [from, to] = firstLineEnd(eol, line);
    if (from !== text.length || to !== line.length || runsIntoNeighbour(eol, end, line)) {
      throw cannotWrite(text, format, "`eol` would cut it short");
    }
    return encodeText(line, charset);
  };
}
