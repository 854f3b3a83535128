import { misuse } from "../../base/check.js";
import { cannotWrite } from "../../base/errors.js";
import type { Encoded } from "../../framing/codec.js";
import type { Charset } from "./charset.js";
import { isPattern, matchRange, PATTERN_FRAME_LIMIT, searchPattern } from "./pattern.js";
import { textToWrite } from "./payload.js";
import { encodeTerminator, type Search, searchBytes, type TerminatedOptions } from "./terminator.js";

/** What the formats take that are made of lines. */
export interface LineEndOptions extends TerminatedOptions {
  /**
   * What ends a line: a string, several (the earliest wins, then the longest) or a RegExp. The first string is
   * written; for a RegExp, LF or else CRLF. Default: LF or CRLF when reading, LF when writing.
   */
  readonly eol?: string | readonly string[] | RegExp | undefined;
}

/** The `eol` option, checked. A pattern is global. */
export type LineEnd = readonly string[] | RegExp;

export const LF_OR_CRLF: readonly string[] = ["\n", "\r\n"];

export function checkLineEnd({ eol }: LineEndOptions, charset: Charset): LineEnd {
  if (eol === undefined) return LF_OR_CRLF;
  if (isPattern(eol)) {
    const pattern = new RegExp(eol, eol.flags.replace(/[gy]/g, "") + "g");
    if (!pattern.test("")) return pattern;
    throw misuse("eol", "a RegExp that does not match the empty string", String(eol), RangeError);
  }
  const ends: unknown[] = Array.isArray(eol) ? [...(eol as string[])] : [eol];
  if (!ends.every((end) => typeof end === "string")) throw misuse("eol", "a string, strings or a RegExp", eol);
  if (ends.length === 0 || ends.includes("")) throw misuse("eol", "not empty", eol, RangeError);
  for (const end of ends) encodeTerminator("eol", end, charset);
  return ends;
}

export function defaultLineLimit(eol: LineEnd): number | undefined {
  return isPattern(eol) ? PATTERN_FRAME_LIMIT : undefined;
}

export function searchLineEnd(eol: LineEnd, charset: Charset): Search {
  if (isPattern(eol)) return searchPattern(eol, charset);
  const terminators = eol.map((end) => encodeTerminator("eol", end, charset));
  return searchBytes(terminators, charset);
}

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
  eol: LineEnd,
  charset: Charset,
  keepEol = false,
): (line: string) => Encoded {
  const isDefault = eol === LF_OR_CRLF;
  return (value) => {
    const text = textToWrite(value, charset, format);
    if (isDefault) {
      const body = keepEol ? text.replace(/\r?\n$/, "") : text;
      if (body.includes("\n") || body.includes("\r")) throw cannotWrite(text, format, "it holds CR or LF; see `eol`");
      return charset.encode(body === text ? text + "\n" : text);
    }
    if (keepEol && firstLineEnd(eol, text)[1] === text.length) return charset.encode(text);
    const end = isPattern(eol) ? LF_OR_CRLF.find((end) => firstLineEnd(eol, end)[0] === 0) : eol[0];
    if (!end) throw cannotWrite(text, format, "`eol` matches neither LF nor CRLF; give it as a string");
    const line = text + end;
    const [from, to] = firstLineEnd(eol, line);
    if (from !== text.length || to !== line.length || runsIntoNeighbour(eol, end, line)) {
      throw cannotWrite(text, format, "`eol` would cut it short");
    }
    return charset.encode(line);
  };
}
