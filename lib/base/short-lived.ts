// V8 watches the objects of each literal. If a loop starts during a major collection, it takes them for long-lived and
// from then on allocates them so, which keeps the frames in them alive and halves the speed. These use no such literal.

const OF_ANY_KIND: readonly unknown[] = [null];

/** It is ready for any element, since V8 stops inlining a `push` that has had to convert its array. */
export function newArray<T>(): T[] {
  return OF_ANY_KIND.slice(1) as T[];
}

/** The runtime optimises the array away. */
export function yielded<T>(value: T): IteratorYieldResult<T> {
  return [value].values().next() as IteratorYieldResult<T>;
}

/** Makes a function that fills in `this` a constructor of plain objects. */
export function plainConstructor<T, Arguments extends unknown[]>(
  fill: (this: T, ...values: Arguments) => void,
): new (...values: Arguments) => T {
  fill.prototype = Object.prototype;
  return fill as unknown as new (...values: Arguments) => T;
}
