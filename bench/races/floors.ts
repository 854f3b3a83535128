import type { Contender } from "../race.js";

/** An async iterator that only resolves, over items that are ready. It allocates no results. */
export function resolving<T>(items: readonly T[]): AsyncIterable<T> {
  const result = { value: items[0], done: false };
  let next = 0;
  const step = (): Promise<IteratorResult<T>> => {
    if (next < items.length) result.value = items[next++];
    else result.done = true;
    return Promise.resolve(result);
  };
  return { [Symbol.asyncIterator]: () => ({ next: step }) };
}

export const iteratorAlone: Contender = async (tally, { values }) => {
  for await (const value of resolving(values)) tally.text(value);
};

export const parseAlone: Contender = (tally, { values }) => {
  for (const value of values) tally.record(JSON.parse(value));
  return Promise.resolve();
};

/** Decodes and splits, with no checks or limits. */
export const splitAlone: Contender = (tally, { chunks }) => {
  let rest = "";
  for (const chunk of chunks) {
    const text = Buffer.from(chunk.buffer).toString();
    let from = 0;
    for (let end = text.indexOf("\n"); end >= 0; from = end + 1, end = text.indexOf("\n", from)) {
      tally.text(rest + text.slice(from, end));
      rest = "";
    }
    rest += text.slice(from);
  }
  return Promise.resolve();
};

/** Makes one view a frame, and reads nothing. */
export const viewsAlone: Contender = (tally, { values, chunks }) => {
  const { buffer } = chunks[0];
  let view = chunks[0];
  for (const value of values) {
    view = new Uint8Array(buffer, 0, value.length);
    tally.add(view.length, value.charCodeAt(value.length - 1));
  }
  return view.length > 0 ? Promise.resolve() : Promise.reject(new Error("The last frame is empty"));
};
