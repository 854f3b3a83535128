import type { Input } from "../../framing/codec.js";
import { type Charset, UTF8 } from "./charset.js";
import { LF_OR_CRLF, type LineEnd, searchLineEnd } from "./line-end.js";
import { isPattern } from "./pattern.js";
import type { LastFrameTest, Search } from "./terminator.js";

/** How a format's lines are found in one encoding. All its decoders share this. */
export class LineRules {
  readonly search: Search;
  readonly isLast: LastFrameTest;
  /** The ASCII character that every line ends with, or "" if lines cannot be cut from decoded text. */
  readonly final: string = "";
  /** Whether a CR in front of `final` may, or must, be part of the line end. */
  readonly takesCr: boolean = false;
  readonly needsCr: boolean = false;

  readonly #eol: LineEnd;
  readonly #isLastIn: (input: Input, charset: Charset) => boolean;

  constructor(
    eol: LineEnd,
    readonly charset: Charset,
    readonly keepEol: boolean,
    isLastIn: (input: Input, charset: Charset) => boolean,
  ) {
    this.#eol = eol;
    this.#isLastIn = isLastIn;
    this.isLast = (input) => isLastIn(input, charset);
    this.search = searchLineEnd(eol, charset);
    if (charset.name !== UTF8 || isPattern(eol) || (eol.length > 1 && eol !== LF_OR_CRLF)) return;
    this.needsCr = eol[0] === "\r\n";
    this.takesCr = this.needsCr || eol === LF_OR_CRLF;
    this.final = this.takesCr ? "\n" : /^[\0-~]$/.test(eol[0]) ? eol[0] : "";
  }

  in(charset: Charset): LineRules {
    return charset === this.charset ? this : new LineRules(this.#eol, charset, this.keepEol, this.#isLastIn);
  }
}
