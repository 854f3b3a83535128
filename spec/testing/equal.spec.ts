import { equalValues } from "../../lib/testing/equal.js";

test.each<[unknown, unknown]>([
  [NaN, NaN],
  [Buffer.from("ab"), Uint8Array.of(97, 98)],
  [{ a: [1n], b: undefined }, Object.assign(Object.create(null), { a: [1n] })],
  [new Map([[{ a: 1 }, new Set([2])]]), new Map([[{ a: 1 }, new Set([2])]])],
  [new Date(5), new Date(5)],
  [{ valueOf: 1 }, { valueOf: 1 }],
])("%p equals %p", (a, b) => {
  expect([equalValues(a, b), equalValues(b, a)]).toEqual([true, true]);
});

test.each<[unknown, unknown]>([
  [1, 1n],
  [null, {}],
  [Uint8Array.of(1), [1]],
  [Uint8Array.of(1), Uint8Array.of(1, 0)],
  [Uint16Array.of(1), Uint16Array.of(2)],
  [new ArrayBuffer(1), new ArrayBuffer(2)],
  [[], [undefined]],
  [{ a: 1 }, { a: 1, b: 2 }],
  [new Map([[1, 2]]), new Map([[1, 3]])],
  [new Date(5), new Date(6)],
  [new Error("a"), new Error("b")],
  [/a/, /b/],
])("%p differs from %p", (a, b) => {
  expect([equalValues(a, b), equalValues(b, a)]).toEqual([false, false]);
});
