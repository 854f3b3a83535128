import { hasMethods } from "../base/check.js";
import type { Input } from "./join.js";
import { pullInput } from "./pull.js";

/** A sync or async iterable of chunks, but not a bare string. */
export type ChunkIterable = (Iterable<Uint8Array | string> & object) | AsyncIterable<Uint8Array | string>;

function isAsync(value: unknown): value is AsyncIterable<unknown> {
  return hasMethods<AsyncIterable<unknown>>(value, Symbol.asyncIterator);
}

export function isIterable(value: unknown): value is ChunkIterable {
  return typeof value === "object" && (isAsync(value) || hasMethods<Iterable<unknown>>(value, Symbol.iterator));
}

export function iterableInput(chunks: ChunkIterable): Input {
  return pullInput(() => {
    const iterator = isAsync(chunks) ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
    return {
      pull: () => iterator.next(),
      cancel: () => iterator.return?.(),
      rest: Array.isArray(chunks) ? (iterator as IterableIterator<Uint8Array | string>) : undefined,
    };
  });
}
