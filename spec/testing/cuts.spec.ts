import { offsetsIn, waysToCut } from "../../lib/testing/cuts.js";

test("a short input is cut in every way, the fewest cuts first", () => {
  expect([...waysToCut(4)]).toEqual([[1], [2], [3], [1, 2], [1, 3], [2, 3], [1, 2, 3]]);
  expect([...waysToCut(1)]).toEqual([]);
});

test.each([2, 1024, 1025, 1026, 1500, 1_000_000])(
  "the offsets in %i bytes rise from the first to the last",
  (length) => {
    const offsets = offsetsIn(length);
    expect([offsets.length, offsets[0], offsets.at(-1)]).toEqual([Math.min(length - 1, 1024), 1, length - 1]);
    expect(offsets.every((offset, index) => index === 0 || offset > offsets[index - 1])).toBe(true);
  },
);
