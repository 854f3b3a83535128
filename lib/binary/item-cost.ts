import { costLimit } from "../base/memory-cost.js";
import { type Codec, FrameTooLargeError, type Input } from "../index.js";

/** About how many bytes of memory a value takes, without its members. A `slot` is its place in its container. */
const COST = { slot: 8, string: 16, bigint: 24, object: 56, array: 176, bytes: 104 } as const;
/** The most that an item is charged for each of its bytes, since a value from `map` may refer to what it did not make. */
const MOST_PER_BYTE = 1024;
const DEEPEST = 32;
/** Items of so few bytes cannot take much memory, so most arrays are never estimated. */
export const FREE_BYTES = 64 * 1024;
const CHECK_EVERY = 4 * 1024 * 1024;

/** Stops counting once it is past `most`. */
function costOf(value: unknown, most: number, depth: number): number {
  if (typeof value === "string") return COST.slot + (value.length > 1 ? COST.string + value.length : 0);
  if (typeof value !== "object" || value === null) return COST.slot + (typeof value === "bigint" ? COST.bigint : 0);
  if (ArrayBuffer.isView(value)) return COST.slot + COST.bytes;
  const isArray = Array.isArray(value);
  const members: unknown[] = isArray ? value : Object.values(value);
  // An array that grew from empty has room for more than it holds.
  let cost = COST.slot + (isArray && members.length > 0 ? COST.array : COST.object);
  for (let index = 0; index < members.length && cost < most && depth < DEEPEST; index++) {
    cost += costOf(members[index], most - cost, depth + 1);
  }
  return cost;
}

/** The estimated memory of an item that took `size` bytes on the wire. */
export function itemCost(item: unknown, size: number): number {
  const most = MOST_PER_BYTE * (size + 1);
  return Math.min(costOf(item, most, 0), most);
}

/** The error for an array whose items take too much memory. */
export function tooCostly(input: Input): FrameTooLargeError {
  const { limit, offset } = input.tooLarge();
  const message =
    `The frame at offset ${offset} has an array of so many small items that it would take more than the ` +
    `${costLimit(input)} bytes of memory that \`maxFrameSize\` allows`;
  return new FrameTooLargeError(message, { limit, offset });
}

/** An item, and the bytes that it took on the wire. */
export interface Item {
  readonly value: unknown;
  readonly size: number;
}

/** Collects the items of one array, and estimates their memory. */
export class ItemList {
  readonly values: unknown[] = [];
  #size = 0;
  #cost = 0;
  #checkedCost = 0;

  /** Now and then it gives a step to take next, which reads nothing and tells whether the items take too much. */
  add({ value, size }: Item): Codec<boolean, never> | undefined {
    this.values.push(value);
    if ((this.#size += size) > FREE_BYTES) this.#cost += itemCost(value, size);
    if (this.#cost - this.#checkedCost < CHECK_EVERY) return undefined;
    const cost = (this.#checkedCost = this.#cost);
    return { decoder: () => ({ decode: (input) => cost > costLimit(input, this.#size) }) };
  }
}
