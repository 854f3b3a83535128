import { runInNewContext } from "node:vm";
import { isBytes, plainBytes } from "../../lib/base/bytes.js";

test("any Uint8Array counts as bytes, and nothing else does", () => {
  const foreign: unknown = runInNewContext("new Uint8Array(1)");
  const pretender = { [Symbol.toStringTag]: "Uint8Array" };
  expect([new Uint8Array(0), Buffer.alloc(1), foreign].map(isBytes)).toEqual([true, true, true]);
  expect([new Int8Array(1), new ArrayBuffer(1), [1], "a", null, pretender].filter(isBytes)).toEqual([]);
});

test("a Buffer becomes a plain view of the same bytes", () => {
  const source = Buffer.alloc(8).fill("abcdefgh").subarray(2, 4);
  expect(plainBytes(source)).toStrictEqual(Uint8Array.of(99, 100));
  expect(plainBytes(source).buffer).toBe(source.buffer);
});

test("shared memory is copied, so that another thread cannot change a frame", () => {
  const shared = new Uint8Array(new SharedArrayBuffer(1));
  const plain = plainBytes(shared);
  shared[0] = 1;
  expect(plain[0]).toBe(0);
});
