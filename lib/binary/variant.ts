import { isBytes, plainBytes } from "../base/bytes.js";
import { checkCallback, misuse } from "../base/check.js";
import { describe, excerpt, messageOf } from "../base/describe.js";
import { decodeLatin1 } from "../base/primitives.js";
import { encodeUtf8 } from "../base/utf8.js";
import {
  type Codec,
  type Decoder,
  EncodeError,
  type Encoded,
  encodeFrame,
  type Format,
  type Input,
  MORE,
  type ReadValue,
  struct,
  within,
  type WriteValue,
} from "../index.js";
import { cannotWrite, checkObject, codecOf, type LooseCodec } from "./arguments.js";

/** For each case's name, the key that picks it and its format, which may be a function of the tag. */
export type VariantCases<Key = unknown, Tag = never> = Readonly<
  Record<string, readonly [key: Key, format: Format | ((tag: Tag) => Format)]>
>;

/** What {@link variant} takes. */
export interface VariantOptions<
  TagFormat extends Format = Format,
  Cases = VariantCases,
  Fallback extends Format = Format,
> {
  /** The format of what comes first and tells the cases apart. */
  readonly tag: TagFormat;
  /** The frame that holds each case, such as `lengthPrefixed()`. It makes a bad case and an unknown tag recoverable. */
  readonly body?: Parameters<typeof within>[0] | undefined;
  /** Gives the key of a tag's case. Values then carry `tag` both ways. Default: the key is the tag. */
  readonly by?: ((tag: ReadValue<TagFormat>) => unknown) | undefined;
  /** `[key, format]` for each value of `type`. */
  readonly cases: Cases;
  /** The format of what follows an unknown tag, which is given as `{ type: "unknown", tag, value }`. */
  readonly fallback?: Fallback | undefined;
}

type FormatOf<Case> = Case extends readonly [unknown, infer F]
  ? F extends (tag: never) => infer Made
    ? Made
    : F
  : never;
type Flat<Members> = { [Name in keyof Members]: Members[Name] } & unknown;
type Tagged<HasTag, Tag> = HasTag extends true ? { tag: Tag } : unknown;
/** A case with no value, such as a `constant`, is written without one. */
type Written<Value> = [Value, undefined] extends [void, Value] ? { value?: Value } : { value: Value };

type VariantRead<TagFormat, Cases, Fallback, HasTag> =
  | {
      [Type in keyof Cases]: Flat<
        { type: `${Type & (string | number)}`; value: ReadValue<FormatOf<Cases[Type]>> } & Tagged<
          HasTag,
          ReadValue<TagFormat>
        >
      >;
    }[keyof Cases]
  | ([Fallback] extends [never] ? never : { type: "unknown"; tag: ReadValue<TagFormat>; value: ReadValue<Fallback> });

type VariantWrite<TagFormat, Cases, Fallback, HasTag> = Readonly<
  | {
      [Type in keyof Cases]: Flat<
        { type: `${Type & (string | number)}` } & Written<WriteValue<FormatOf<Cases[Type]>>> &
          Tagged<HasTag, WriteValue<TagFormat>>
      >;
    }[keyof Cases]
  | ([Fallback] extends [never] ? never : { type: "unknown"; tag: WriteValue<TagFormat>; value: WriteValue<Fallback> })
>;

type VariantCodec<TagFormat, Cases, Fallback, HasTag> = Codec<
  VariantRead<TagFormat, Cases, Fallback, HasTag>,
  VariantWrite<TagFormat, Cases, Fallback, HasTag>
>;

interface Value {
  readonly type: string;
  readonly tag?: unknown;
  readonly value?: unknown;
}

/** What a tag may take before a body. Like a length prefix, it is no part of the payload that the limit counts. */
const TAG_LIMIT = 64 * 1024;

/** What follows a tag: a codec that includes the body, and the limit that the case alone sets. */
interface Content {
  readonly codec: LooseCodec;
  readonly limit: number;
}

interface Case {
  readonly type: string;
  readonly key: unknown;
  readonly index: number;
  /** Whether its values hold their tag. */
  readonly isTagged: boolean;
  readonly content: Content | ((tag: unknown) => Content);
}

/** Text that is the same for equal bytes, and for objects with equal members. */
function textOf(key: unknown): string {
  if (isBytes(key)) return JSON.stringify(decodeLatin1(plainBytes(key), 0, key.length));
  if (typeof key === "string") return textOf(encodeUtf8(key));
  if (typeof key !== "object" || key === null) return String(key);
  const members = Object.entries(key).map(([name, member]) => `${textOf(name)}:${textOf(member)}`);
  return `{${members.sort().join()}}`;
}

/** The cases of one variant. A key matches by its content: 1 matches 1n, and text matches its bytes. */
class CaseTable {
  readonly byType = new Map<unknown, Case>();
  readonly #byKey = new Map<unknown, Case>();
  readonly #byText = new Map<string, Case>();
  readonly #body: LooseCodec | undefined;
  readonly #by: ((tag: unknown) => unknown) | undefined;
  readonly #unknown: Case | undefined;
  isWritable = true;

  constructor({ cases, by, fallback }: VariantOptions, body: LooseCodec | undefined) {
    this.#body = body;
    this.#by = checkCallback("by", by);
    for (const [type, entry] of Object.entries(checkObject("cases", "an object of [key, format]", cases))) {
      if (!Array.isArray(entry) || entry.length !== 2) throw misuse(`cases.${type}`, "[key, format]", entry);
      const [key, format] = entry as VariantCases[string];
      const other = this.#byText.get(textOf(key));
      if (other) throw misuse(`cases.${type}`, `given another key than \`cases.${other.type}\``, key, RangeError);
      const added = this.#add(type, key, format, by !== undefined);
      this.#byKey.set(key, added);
      this.#byText.set(textOf(key), added);
    }
    if (fallback === undefined) return;
    if (this.byType.has("unknown")) throw new RangeError('Expected no case named "unknown" beside `fallback`');
    this.#unknown = this.#add("unknown", undefined, fallback, true);
  }

  /** The case that a tag picks, be it the fallback. */
  find(tag: unknown): Case | undefined {
    const by = this.#by;
    const key = by ? by(tag) : tag;
    return this.#byKey.get(key) ?? this.#byText.get(textOf(key)) ?? this.#unknown;
  }

  contentOf(format: Format): Content {
    const codec = codecOf(format);
    if (!this.#body) return { codec, limit: codec.maxFrameSize ?? codec.defaultMaxFrameSize ?? Infinity };
    return { codec: within(this.#body as Codec<string>, codec), limit: codec.maxFrameSize ?? Infinity };
  }

  #add(type: string, key: unknown, format: VariantCases[string][1], isTagged: boolean): Case {
    const content =
      typeof format === "function" ? (tag: unknown) => this.contentOf(format(tag as never)) : this.contentOf(format);
    if (typeof content !== "function" && !content.codec.encode) this.isWritable = false;
    const added = { type, key, index: this.byType.size, isTagged, content };
    this.byType.set(type, added);
    return added;
  }
}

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

function showTag(tag: unknown): string {
  return isBytes(tag)
    ? `"${excerpt(plainBytes(tag))}"`
    : typeof tag === "object"
      ? excerpt(textOf(tag))
      : describe(tag);
}

/** Runs a decoder under another limit. */
function decodeUnder<T>(limit: number, decoder: Decoder<T>, input: Input): ReturnType<Decoder<T>["decode"]> {
  const outer = input.limit;
  input.limit = limit;
  try {
    return decoder.decode(input);
  } finally {
    input.limit = outer;
  }
}

class VariantDecoder implements Decoder<Value> {
  readonly #table: CaseTable;
  readonly #head: Decoder<{ tag: unknown }>;
  readonly #tagLimit: number | undefined;
  /** By the index of their case, for those whose format is always the same. */
  readonly #decoders: Decoder<unknown>[] = [];
  /** The frame under way, once its tag is read. */
  #decoder: Decoder<unknown> | undefined;
  #case: Case | undefined;
  #tag: unknown;
  #limit = Infinity;

  constructor(table: CaseTable, head: Codec<{ tag: unknown }, never>, tagLimit: number | undefined) {
    this.#table = table;
    this.#head = head.decoder();
    this.#tagLimit = tagLimit;
  }

  decode(input: Input): Value | typeof MORE {
    if (this.#decoder === undefined) {
      const head = decodeUnder(this.#tagLimit ?? input.limit, this.#head, input);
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

function encodeCase(table: CaseTable, tagFormat: LooseCodec, given: Value): Encoded {
  const found = table.byType.get((given as Value | undefined)?.type);
  if (!found) {
    const types = [...table.byType.keys()].map(describe).join(", ");
    throw cannotWrite(given, "variant", `it takes { type, value } with one of the types ${types}`);
  }
  try {
    const tag = found.isTagged ? given.tag : found.key;
    const head = encodeFrame(tagFormat, tag);
    if (found.isTagged && table.find(tag) !== found) throw new Error(`the tag ${showTag(tag)} does not pick it`);
    const { codec } = typeof found.content === "function" ? found.content(tag) : found.content;
    return [head, encodeFrame(codec, given.value)];
  } catch (cause) {
    throw new EncodeError(`In the variant's case ${describe(found.type)}: ${messageOf(cause)}`, { cause });
  }
}

/**
 * A tag, and then the format that the tag picks, as `{ type, value }`. The union narrows on `type`.
 *
 *     | tag | case |        with a body:  | tag | length | case |
 *
 * @example
 * ```ts
 * import { decodeFrame, lengthPrefixed } from "framehandle";
 * import { variant } from "framehandle/binary";
 *
 * const message = variant({
 *   tag: "u8",
 *   body: lengthPrefixed({ prefix: "u8" }),
 *   cases: { ping: [1, "u16be"], name: [2, "line"] },
 * });
 * console.log(decodeFrame(message, Uint8Array.of(1, 2, 0, 7))); // { type: 'ping', value: 7 }
 * ```
 */
export function variant<
  TagFormat extends Format,
  const Cases extends VariantCases<ReadValue<TagFormat> | WriteValue<TagFormat>, ReadValue<TagFormat>>,
  Fallback extends Format = never,
>(
  options: VariantOptions<TagFormat, Cases, Fallback> & { readonly by?: undefined },
): VariantCodec<TagFormat, Cases, Fallback, false>;
/** With `by`, which gives the key of a tag's case, values carry their `tag` both ways. */
export function variant<
  TagFormat extends Format,
  const Cases extends VariantCases<unknown, ReadValue<TagFormat>>,
  Fallback extends Format = never,
>(
  options: VariantOptions<TagFormat, Cases, Fallback> & { readonly by: unknown },
): VariantCodec<TagFormat, Cases, Fallback, true>;
export function variant(options: VariantOptions): Codec<unknown, never> {
  const tag = codecOf(checkObject("options", "an object", options).tag);
  const body = options.body === undefined ? undefined : codecOf(options.body);
  const table = new CaseTable(options, body);
  // As a struct's field, a bad tag is not recoverable, and keeps its own limit.
  const head = struct({ tag });
  const framings = [...table.byType.values()].map(
    ({ content }) => (typeof content === "function" ? body : content.codec)?.framedBy,
  );
  const codec: Codec<Value> = {
    name: "variant",
    maxFrameSize: body?.maxFrameSize,
    defaultMaxFrameSize: body?.defaultMaxFrameSize,
    framedBy: [tag.framedBy, ...framings].find((framing) => framing !== undefined && framing !== "bytes"),
    decoder: () => new VariantDecoder(table, head, body && TAG_LIMIT),
  };
  return tag.encode && table.isWritable ? { ...codec, encode: (value: Value) => encodeCase(table, tag, value) } : codec;
}
