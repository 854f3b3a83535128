import { equalValues } from "../../lib/testing/equal.js";

class Box {
  #held: number;
  constructor(held: number) {
    this.#held = held;
  }
  get held() {
    return this.#held;
  }
  get opposite() {
    return new Box(-this.#held);
  }
}

const KEY = Symbol();
const view = (...bytes: number[]) => new DataView(Uint8Array.of(9, ...bytes).buffer, 1);
const unlisted = (value: number) => Object.defineProperty({}, "a", { value });

function looped(value: number) {
  const node = { value, next: {} };
  return Object.assign(node, { next: node });
}

test.each<[unknown, unknown]>([
  [view(1), new DataView(Uint8Array.of(1).buffer)],
  [new Box(1), new Box(1)],
  [new URL("a:b"), new URL("a:b")],
  [new Headers({ a: "1" }), new Headers({ a: "1" })],
  [new Error("a"), new Error("a")],
  [unlisted(1), {}],
  [looped(1), looped(1)],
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
  [view(1), view(2)],
  [new SharedArrayBuffer(1), new SharedArrayBuffer(2)],
  [new Box(1), new Box(2)],
  [new Box(1), {}],
  [new Headers({ a: "1" }), new Headers({ a: "2" })],
  [new URLSearchParams("a=1"), new URLSearchParams("a=2")],
  [new Blob(["a"]), new Blob(["b"])],
  [new WeakRef({ a: 1 }), new WeakRef({ a: 2 })],
  [Promise.resolve(1), Promise.resolve(2)],
  [[1].values(), [2].values()],
  [new Error("a", { cause: 1 }), new Error("a", { cause: 2 })],
  [{ [KEY]: 1 }, { [KEY]: 2 }],
  [unlisted(1), unlisted(2)],
  [looped(1), looped(2)],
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
