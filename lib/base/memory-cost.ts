/** What an input without a limit of its own, which is that of a payload, recalls the limit around it by. */
export const OUTER_LIMIT = /* @__PURE__ */ Symbol.for("framehandle.outerLimit");

const COST_PER_BYTE = 16;
const SMALLEST_COST_LIMIT = 16 * 1024 * 1024;

interface Limited {
  readonly limit: number;
  recall(key: symbol): unknown;
}

/** The frame limit that applies to an input, be it that of the frame whose payload it is. */
export function limitAround(input: Limited): number {
  return input.limit < Infinity ? input.limit : ((input.recall(OUTER_LIMIT) as number | undefined) ?? Infinity);
}

/**
 * The most memory that the elements of one value may take, since an object is far larger than its bytes on the wire.
 * `used` is what the value's earlier steps have taken off the limit.
 */
export function costLimit(input: Limited, used = 0): number {
  const limit = input.limit < Infinity ? input.limit + used : limitAround(input);
  return Math.max(COST_PER_BYTE * limit, SMALLEST_COST_LIMIT);
}
