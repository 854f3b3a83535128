import { checkSize } from "../base/check.js";
import { messageOf } from "../base/describe.js";
import { cannotWrite } from "../base/errors.js";
import { type FixedField, fixedFieldOf } from "../base/fixed-field.js";
import {
  type Codec,
  compose,
  type Decoder,
  EncodeError,
  type Format,
  type IntegerType,
  type Mark,
  MORE,
  type Put,
  type ReadValue,
  type Steps,
  type Take,
  type WriteValue,
} from "../index.js";
import { codecOf, framedByEnd, integerOf, type LooseCodec } from "./arguments.js";

/** How many items an array has: so many, as many as an integer before them says, or all up to the clean end. */
export type ArrayCount = number | IntegerType | "rest";

type Prefix = Codec<number | bigint>;

/** What is read in place of an item at the clean end. */
const NO_ITEM = /* @__PURE__ */ Symbol();
/** The offset of the end that an array was last read up to, so that the next read does not find an empty one there. */
const END_TAKEN = /* @__PURE__ */ Symbol();

/**
 * Items of one format. `count` is their number, the type of an integer that stands before them, or `"rest"` for all up
 * to the clean end, as inside `within`. Errors and the frame limit are those of `struct`, and a count that cannot fit
 * the limit is refused at once.
 *
 *     array("u16be", "u8"):  | 02 | 00 01 | 01 02 |
 *
 * @example
 * ```ts
 * import { decodeFrame } from "framehandle";
 * import { array } from "framehandle/binary";
 *
 * console.log(decodeFrame(array("u16be", "u8"), Uint8Array.of(2, 0, 1, 1, 2))); // [ 1, 258 ]
 * ```
 */
export function array<Item extends Format>(
  item: Item,
  count: ArrayCount,
): Codec<ReadValue<Item>[], readonly WriteValue<Item>[]>;
export function array(format: Format, count: ArrayCount): Codec<unknown[], readonly unknown[]> {
  const item = codecOf(format);
  const isRest = count === "rest";
  const size = typeof count === "number" ? checkSize("count", count) : undefined;
  const prefix =
    isRest || size !== undefined ? undefined : integerOf("count", 'a number, an integer type or "rest"', count);

  function write(items: readonly unknown[], put: Put): void {
    if (!Array.isArray(items)) throw cannotWrite(items, "array", "it takes an array");
    const { length } = items;
    if (length !== (size ?? length))
      throw cannotWrite(items, "array", `it has ${length} items, but \`count\` is ${size}`);
    let index = -1;
    try {
      if (prefix) put(prefix, length);
      for (index = 0; index < length; index++) put(item, items[index]);
    } catch (cause) {
      throw new EncodeError(`In the array's ${index < 0 ? "count" : `item ${index}`}: ${messageOf(cause)}`, { cause });
    }
  }

  const read = isRest ? readToEnd(item) : readCounted(item, prefix ?? (size as number));
  const codec: Codec<unknown[], readonly unknown[]> = {
    ...(item.encode ? compose(read, write) : compose(read)),
    name: "array",
    textMessages: !prefix && item.textMessages,
    framedBy: isRest ? framedByEnd(item) : item.framedBy,
  };
  const fixed = fixedFieldOf(item);
  if (isRest || !fixed?.size) return codec;
  return { ...codec, decoder: () => fixedItemsDecoder(fixed, prefix ? countDecoder(prefix) : (size as number)) };
}

/** Each item counts as at least one byte, so a count past the limit is refused before any item is awaited. */
function countDecoder(prefix: Prefix): Decoder<number> {
  const decoder = prefix.decoder();
  return {
    decode(input) {
      const count = decoder.decode(input);
      if (count === MORE) return MORE;
      if (count < 0) throw input.badFrame(`its count is ${count}`);
      if (count > input.limit) throw input.tooLarge();
      return Number(count);
    },
  };
}

function readCounted(item: LooseCodec, count: Prefix | number): (take: Take) => Steps<unknown[]> {
  const counter = typeof count === "number" ? count : { decoder: () => countDecoder(count) };
  return function* (take) {
    const length = typeof counter === "number" ? counter : yield* take(counter);
    const items = [];
    while (items.length < length) items.push(yield* take(item));
    return items;
  };
}

/** Reads items of a fixed size in one loop, once all have arrived. */
function fixedItemsDecoder(item: FixedField, counter: Decoder<number> | number): Decoder<unknown[]> {
  let awaited: number | undefined;
  return {
    decode(input) {
      const length = awaited ?? (typeof counter === "number" ? counter : counter.decode(input));
      if (typeof length !== "number") return MORE;
      const size = length * item.size;
      if (size > input.limit) throw input.tooLarge({ size });
      awaited = input.available < size ? length : undefined;
      if (awaited !== undefined) return input.more(size);
      const { bytes, start } = input;
      const items = [];
      for (let at = start; at < start + size; at += item.size) items.push(item.readAt(input, bytes, at));
      input.advance(size);
      return items;
    },
  };
}

function readToEnd(item: LooseCodec): (take: Take) => Steps<unknown[]> {
  const { maxFrameSize, defaultMaxFrameSize } = item;
  const next = { maxFrameSize, defaultMaxFrameSize, decoder: () => itemOrEndDecoder(item) };
  return function* (take) {
    const items = [];
    for (let found = yield* take(next); found !== NO_ITEM; found = yield* take(next)) items.push(found);
    return items;
  };
}

/** Gives the next item, or `NO_ITEM` if nothing but filler is left before the clean end. */
function itemOrEndDecoder(item: LooseCodec): Decoder<unknown> {
  let decoder: Decoder<unknown> | undefined;
  let itemStart: Mark | undefined;
  let isEmpty = true;
  return {
    decode(input) {
      if (itemStart !== undefined || input.available > 0 || input.message()) {
        itemStart ??= input.mark();
        const found = (decoder ??= item.decoder()).decode(input);
        const isFiller = itemStart.position === input.position + input.available;
        if (found === MORE && !(input.ended && isFiller)) return MORE;
        itemStart = undefined;
        isEmpty &&= found === MORE;
        if (found !== MORE) return found;
      }
      if (!input.ended || (isEmpty && input.recall(END_TAKEN) === input.position)) return input.more();
      input.remember(END_TAKEN, input.position);
      decoder = undefined;
      isEmpty = true;
      return NO_ITEM;
    },
  };
}
