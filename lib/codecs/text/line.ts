import { checkFlag } from "../../base/check.js";
import type { Codec, Decoder, Input, More } from "../../framing/codec.js";
import { Charset } from "./charset.js";
import { defineCodec } from "../define.js";
import { checkLineEnd, defaultLineLimit, lineEncoder, type LineEndOptions } from "./line-end.js";
import { LineFinder } from "./line-finder.js";
import { LineRules } from "./line-rules.js";
import { deliversLast } from "./terminator.js";

/** What {@link line} takes. */
export interface LineOptions extends LineEndOptions {
  /** Leaves the terminator on each line read, and adds none to a written line that has one. Default: false. */
  readonly keepEol?: boolean | undefined;
}

class LineDecoder extends LineFinder implements Decoder<string> {
  decode(input: Input): string | More {
    const text = this.find(input);
    if (text === undefined) return input.more();
    input.advance(this.size);
    return text;
  }
}

/**
 * Lines of text. By default a line ends at LF or CRLF and nothing else, and one that is written may hold neither.
 *
 *     | text | LF |  or  | text | CR LF |
 */
export function line(options: LineOptions = {}): Codec<string> {
  const charset = new Charset(options);
  const eol = checkLineEnd(options, charset);
  const keepEol = checkFlag("keepEol", options.keepEol) ?? false;
  const rules = new LineRules(eol, charset, keepEol, deliversLast(options));
  return defineCodec("line", options, {
    decoder: () => new LineDecoder(rules),
    encode: lineEncoder("line", eol, charset, keepEol),
    defaultMaxFrameSize: defaultLineLimit(eol),
  });
}
