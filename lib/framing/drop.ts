import { type Decoder, MORE } from "./codec.js";

/** A decoder that passes over `count` bytes as they arrive. `Infinity` is all up to the end. */
export function dropBytes(count: number): Decoder<void> {
  return {
    decode(input) {
      const here = Math.min(count, input.available);
      input.advance(here);
      count -= here;
      return count === 0 || (count === Infinity && input.ended) ? undefined : input.more();
    },
  };
}

/** A decoder that runs `first` to its end, and then `second`. */
export function inTurn(first: Decoder<unknown>, second: Decoder<unknown>): Decoder<unknown> {
  let firstDone = false;
  return {
    decode(input) {
      firstDone ||= first.decode(input) !== MORE;
      return firstDone ? second.decode(input) : MORE;
    },
  };
}
