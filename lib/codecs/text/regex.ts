import { cannotWrite } from "../../base/errors.js";
import type { Codec, Decoder, Encoded } from "../../framing/codec.js";
import { type Decoding, defineDecoding, withEncoder, withHint } from "../define.js";
import { Charset, type TextOptions } from "./charset.js";
import { encodeText, textToWrite } from "./encode-text.js";
import { FIRST_PORTION, matchEnd, ownPattern, PATTERN_FRAME_LIMIT, portionText } from "./pattern.js";

/** The search starts over at each chunk, so by default it covers no more than this after what `skip` has matched. */
const MOST_UNSKIPPED = 256 * 1024;

/** What {@link regex} takes. */
export interface RegexOptions extends TextOptions {
  /** A frame is all up to and including the first match. */
  readonly accept: RegExp;
  /** A match that ends earlier than that of `accept` is a bad frame. Default: none. */
  readonly reject?: RegExp | undefined;
  /**
   * While neither of the others matches, all up to the end of this one's match is set aside: it stays in the frame,
   * but is not searched again. Unless `maxFrameSize` is set, at most 256 KiB may follow what it has matched, and
   * without it a frame may have 64 KiB. Default: none.
   */
  readonly skip?: RegExp | undefined;
}

export function regexDecoding(
  options: Partial<RegexOptions>,
  charset: Charset = new Charset(options),
): Decoding<string> {
  const accept = ownPattern("accept", options.accept);
  const reject = options.reject === undefined ? undefined : ownPattern("reject", options.reject);
  const skip = options.skip === undefined ? undefined : ownPattern("skip", options.skip);

  function decoder(): Decoder<string> {
    let skipped = 0;
    let portion = FIRST_PORTION;
    return {
      decode(input) {
        const { bytes, start, available, limit } = input;
        const mostUnskipped =
          skip && input.limitIsDefault && options.maxFrameSize === undefined ? MOST_UNSKIPPED : Infinity;
        while (skipped < available) {
          const searched = Math.min(skipped + portion, available);
          const isAll = searched === available;
          const text = portionText(input, charset, start + skipped, portion);
          const sizeTo = (end: number): number => charset.sizeOf(text.slice(0, end), bytes, start + skipped);
          const accepted = matchEnd(accept, text);
          const end = Math.min(accepted, matchEnd(reject, text));
          const size = end < Infinity ? skipped + sizeTo(end) : searched;
          if (size > limit) throw input.tooLarge();
          const skipEnd = end < Infinity ? Infinity : matchEnd(skip, text);
          const passed = skipEnd < Infinity ? sizeTo(skipEnd) : 0;
          if (passed > 0 && passed <= mostUnskipped) {
            skipped += passed;
            // What is searched again stays in proportion to what was set aside.
            portion = Math.min(FIRST_PORTION + 2 * passed, mostUnskipped);
            continue;
          }
          if (size - skipped > mostUnskipped) {
            input.limit = mostUnskipped;
            throw withHint(input.tooLarge(), " by default for text that `skip` does not match");
          }
          // A match that touches the end of the text may grow with what else has arrived.
          const mayGrow = end >= text.length && (isAll ? input.buffered > available : portion <= mostUnskipped);
          if (end < Infinity && !mayGrow) {
            skipped = 0;
            portion = FIRST_PORTION;
            input.advance(size);
            if (end < accepted) throw input.badFrame("it matches `reject`");
            return charset.read(input, start, start + size);
          }
          if (isAll) break;
          // `skip` gets its turn on all that is allowed before one byte more is looked at.
          portion = portion < mostUnskipped ? Math.min(2 * portion, mostUnskipped) : mostUnskipped + 1;
        }
        return input.more();
      },
    };
  }

  return defineDecoding("regex", options, { decoder, defaultMaxFrameSize: skip ? undefined : PATTERN_FRAME_LIMIT });
}

function regexEncoder(options: Partial<RegexOptions>, charset: Charset): (value: string) => Encoded {
  const accept = ownPattern("accept", options.accept);
  const reject = options.reject && ownPattern("reject", options.reject);
  return (value) => {
    const text = textToWrite(value, charset, "regex");
    const isOneFrame = matchEnd(accept, text) === text.length && matchEnd(reject, text) >= text.length;
    if (isOneFrame) return encodeText(text, charset);
    throw cannotWrite(text, "regex", "it must end with the first match of `accept`, and pass `reject`");
  };
}

/**
 * Text up to a pattern, such as a prompt. The bytes after the match may be anything. It writes text that is exactly
 * one such frame.
 *
 *     | text ... match of accept |
 *
 * @example
 * ```ts
 * import { open, regex } from "framehandle";
 *
 * const handle = open(["Welcome\nlogin: "]);
 * const greeting = await handle.read(regex({ accept: /login: / }));
 * ```
 */
export function regex(options: RegexOptions): Codec<string>;
export function regex(options: Partial<RegexOptions> = {}): Codec<string> {
  const charset = new Charset(options);
  return withEncoder(regexDecoding(options, charset), regexEncoder(options, charset));
}
