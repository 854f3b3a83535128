import type { Bytes } from "../index.js";
import { joinBytes } from "./bytes.js";

/** Bounds the search: an input that passes has cost some runs for each of its bytes. */
const MOST_BYTES_TRIED = 30_000;

/** Removes runs of bytes from the input of a failure for as long as it still fails. */
export async function shrink<Failure extends { readonly input: Bytes }>(
  failure: Failure,
  attempt: (input: Bytes) => Promise<Failure | undefined>,
): Promise<Failure> {
  let budget = MOST_BYTES_TRIED;
  for (let size = failure.input.length >> 1; size > 0;) {
    const before = failure;
    for (let at = 0; at + size <= failure.input.length && budget > 0;) {
      const input = joinBytes([failure.input.subarray(0, at), failure.input.subarray(at + size)]);
      budget -= 1;
      const smaller = await attempt(input);
      if (smaller) {
        failure = smaller;
      } else {
        budget -= input.length;
        at += size > 8 ? size : 1;
      }
    }
    if (failure === before) size = size > 8 ? size >> 1 : size - 1;
  }
  return failure;
}
