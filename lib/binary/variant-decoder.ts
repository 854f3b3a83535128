import { messageOf } from "../base/describe.js";
import { type Codec, type Decoder, type Input, MORE, type More } from "../index.js";
import type { LooseCodec } from "./arguments.js";
import { type Case, type CaseTable, type Content, showTag, type Value } from "./variant-cases.js";

/** What a tag may take. Like a length prefix, it is no part of the payload that the frame limit counts. */
const TAG_LIMIT = 64 * 1024;

/** A format that refuses everything. Inside a body, that skips the body. */
function refusing(reason: string, cause?: unknown): LooseCodec {
  return {
    decoder: () => ({
      decode(input) {
        throw input.badFrame(reason, { cause });
      },
    }),
  };
}

/** Runs a decoder under another limit. */
function decodeUnder<T>(limit: number, decoder: Decoder<T>, input: Input): T | More {
  const outer = input.limit;
  input.limit = limit;
  try {
    return decoder.decode(input);
  } finally {
    input.limit = outer;
  }
}

export class VariantDecoder implements Decoder<Value> {
  readonly #table: CaseTable;
  readonly #head: Decoder<{ tag: unknown }>;
  readonly #hasBody: boolean;
  /** By the index of their case, for those whose format is always the same. */
  readonly #decoders: Decoder<unknown>[] = [];
  /** The frame under way, once its tag is read. */
  #decoder: Decoder<unknown> | undefined;
  #case: Case | undefined;
  #tag: unknown;
  #limit = Infinity;

  constructor(table: CaseTable, head: Codec<{ tag: unknown }, never>, hasBody: boolean) {
    this.#table = table;
    this.#head = head.decoder();
    this.#hasBody = hasBody;
  }

  decode(input: Input): Value | More {
    if (this.#decoder === undefined) {
      const head = decodeUnder(this.#hasBody ? TAG_LIMIT : Math.min(TAG_LIMIT, input.limit), this.#head, input);
      if (head === MORE) return MORE;
      this.#decoder = this.#choose((this.#tag = head.tag));
    }
    const value = decodeUnder(Math.min(this.#limit, input.limit), this.#decoder, input);
    if (value === MORE) return MORE;
    this.#decoder = undefined;
    const { type, isTagged } = this.#case as Case;
    return isTagged ? { type, tag: this.#tag, value } : { type, value };
  }

  #choose(tag: unknown): Decoder<unknown> {
    const table = this.#table;
    let content: Content;
    try {
      const found = (this.#case = table.find(tag));
      if (found === undefined) {
        content = table.contentOf(refusing(`no case has the tag ${showTag(tag)}; \`fallback\` would read it`));
      } else if (typeof found.content === "function") {
        content = found.content(tag);
      } else {
        this.#limit = found.content.limit;
        return (this.#decoders[found.index] ??= found.content.codec.decoder());
      }
    } catch (cause) {
      content = table.contentOf(refusing(messageOf(cause), cause));
    }
    this.#limit = content.limit;
    return content.codec.decoder();
  }
}
