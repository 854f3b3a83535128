import { checkSize } from "../base/check.js";
import { messageOf } from "../base/describe.js";
import { cannotWrite } from "../base/errors.js";
import { type FixedField, fixedFieldOf } from "../base/fixed-field.js";
import { costLimit } from "../base/memory-cost.js";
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
import { FREE_BYTES, type Item, itemCost, ItemList, tooCostly } from "./item-cost.js";

/** How many items an array has: so many, as many as an integer before them says, or all up to the clean end. */
export type ArrayCount = number | IntegerType | "rest";

type Prefix = Codec<number | bigint>;
/** The steps of an array. They give nothing if its items take too much memory. */
type ReadItems = (take: Take) => Steps<unknown[] | undefined>;

/** What is read in place of an item at the clean end. */
const NO_ITEM = /* @__PURE__ */ Symbol();
/** The offset of the end that an array was last read up to, so that the next read does not find an empty one there. */
const END_TAKEN = /* @__PURE__ */ Symbol();

/**
 * Items of one format. `count` is their number, the type of an integer that stands before them, or `"rest"` for all up
 * to the clean end, as inside `within`. Errors and the frame limit are those of `struct`, and a count that cannot fit
 * the limit is refused at once. An array that would take over 16 times the limit in memory is oversize too.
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
export function array<ItemFormat extends Format>(
  item: ItemFormat,
  count: ArrayCount,
): Codec<ReadValue<ItemFormat>[], readonly WriteValue<ItemFormat>[]>;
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
  const steps = item.encode ? compose(read, write) : compose(read);
  const codec: Codec<unknown[], readonly unknown[]> = {
    ...steps,
    decoder: () => boundedDecoder(steps.decoder()),
    name: "array",
    textMessages: !prefix && item.textMessages,
    framedBy: isRest ? framedByEnd(item) : item.framedBy,
  };
  const fixed = fixedFieldOf(item);
  if (isRest || !fixed?.size) return codec;
  return { ...codec, decoder: () => fixedItemsDecoder(fixed, prefix ? countDecoder(prefix) : (size as number)) };
}

function boundedDecoder(steps: Decoder<unknown[] | undefined>): Decoder<unknown[]> {
  return {
    decode(input) {
      const items = steps.decode(input);
      if (items === undefined) throw tooCostly(input);
      return items;
    },
  };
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

function readCounted(item: LooseCodec, count: Prefix | number): ReadItems {
  const counter = typeof count === "number" ? count : { decoder: () => countDecoder(count) };
  const next = stepOf(item, itemDecoder);
  return function* (take) {
    const length = typeof counter === "number" ? counter : yield* take(counter);
    const list = new ItemList();
    while (list.values.length < length) {
      const check = list.add(yield* take(next));
      if (check && (yield* take(check))) return undefined;
    }
    return list.values;
  };
}

/** A step that has the limits of `item`. */
function stepOf<T>(item: LooseCodec, decoderOf: (item: LooseCodec) => Decoder<T>): Codec<T, never> {
  const { maxFrameSize, defaultMaxFrameSize } = item;
  return { maxFrameSize, defaultMaxFrameSize, decoder: () => decoderOf(item) };
}

function itemDecoder(item: LooseCodec): Decoder<Item> {
  const decoder = item.decoder();
  let start: number | undefined;
  return {
    decode(input) {
      start ??= input.position;
      const value = decoder.decode(input);
      if (value === MORE) return MORE;
      const size = input.position - start;
      start = undefined;
      return { value, size };
    },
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
      if (size > FREE_BYTES && length * itemCost(item.readAt(input, bytes, start), item.size) > costLimit(input)) {
        throw tooCostly(input);
      }
      const items = new Array<unknown>(length);
      for (let index = 0; index < length; index++) items[index] = item.readAt(input, bytes, start + index * item.size);
      input.advance(size);
      return items;
    },
  };
}

function readToEnd(item: LooseCodec): ReadItems {
  const next = stepOf(item, itemOrEndDecoder);
  return function* (take) {
    const list = new ItemList();
    for (let found = yield* take(next); found !== NO_ITEM; found = yield* take(next)) {
      const check = list.add(found);
      if (check && (yield* take(check))) return undefined;
    }
    return list.values;
  };
}

/** Gives the next item, or `NO_ITEM` if nothing but filler is left before the clean end. */
function itemOrEndDecoder(item: LooseCodec): Decoder<Item | typeof NO_ITEM> {
  let decoder: Decoder<Item> | undefined;
  let itemStart: Mark | undefined;
  let isEmpty = true;
  return {
    decode(input) {
      if (itemStart !== undefined || input.available > 0 || input.message()) {
        itemStart ??= input.mark();
        const found = (decoder ??= itemDecoder(item)).decode(input);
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
