/** Rising offsets at which an input is cut into chunks. */
export type Cuts = readonly number[];

const LONGEST_CUT_EVERY_WAY = 8;
const LONGEST_CUT_TWICE = 32;
const MOST_OFFSETS = 1024;

/** Every offset inside an input. Of a long one, those near its ends and an even spread between them. */
export function offsetsIn(length: number): number[] {
  const count = Math.min(Math.max(0, length - 1), MOST_OFFSETS);
  const edge = MOST_OFFSETS / 4;
  const stride = (length - 1 - 2 * edge) / (2 * edge);
  return Array.from({ length: count }, (_, index) => {
    if (count < MOST_OFFSETS || index < edge) return index + 1;
    return index < 3 * edge ? edge + 1 + Math.floor((index - edge) * stride) : length - count + index;
  });
}

function* choose(offsets: Cuts, count: number): Generator<Cuts> {
  if (count === 0) yield [];
  else {
    for (const [index, first] of offsets.entries()) {
      for (const rest of choose(offsets.slice(index + 1), count - 1)) yield [first, ...rest];
    }
  }
}

/** Ways to cut an input, those with the fewest cuts first, and the finest last. */
export function* waysToCut(length: number): Generator<Cuts> {
  const offsets = offsetsIn(length);
  const most = length <= LONGEST_CUT_EVERY_WAY ? offsets.length : length <= LONGEST_CUT_TWICE ? 2 : 1;
  for (let count = 1; count <= most; count++) yield* choose(offsets, count);
  if (most < offsets.length) yield offsets;
}

export function cutUp(input: Uint8Array, cuts: Cuts): Uint8Array[] {
  return [0, ...cuts].map((from, index) => input.subarray(from, cuts.at(index)));
}
