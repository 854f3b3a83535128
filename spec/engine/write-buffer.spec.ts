import { LARGEST_PARCEL, StreamBuffer } from "../../lib/engine/write-buffer.js";
import { bytes, text } from "../support/bytes.js";

function parcels(buffer: StreamBuffer) {
  const all: Uint8Array[] = [];
  for (let parcel = buffer.take(); parcel; parcel = buffer.take()) all.push(parcel.data as Uint8Array);
  return all;
}

test("nested pieces are packed back to back, and counted in bytes", () => {
  const buffer = new StreamBuffer();
  expect([buffer.add(["é", [bytes("b"), ["😀"]]]), buffer.add("€".repeat(2000))]).toEqual([7, 6000]);
  expect(parcels(buffer).map(text)).toEqual(["éb😀" + "€".repeat(2000)]);
});

test("a frame that fails half way leaves nothing, even if it made the buffer grow", () => {
  const buffer = new StreamBuffer();
  buffer.add("a");
  expect(() => buffer.add([new Uint8Array(50_000), "\udc00"])).toThrow(/lone surrogate/);
  buffer.add("b");
  expect(parcels(buffer).map(text)).toEqual(["ab"]);
});

test("a parcel that was taken is never overwritten", () => {
  const buffer = new StreamBuffer();
  const words = Array.from({ length: 1000 }, (_, n) => `word ${n}`);
  expect(words.flatMap((word) => (buffer.add(word), parcels(buffer))).map(text)).toEqual(words);
});

test("a huge frame leaves in bounded parcels, and its memory is not kept for later frames", () => {
  const buffer = new StreamBuffer();
  buffer.add(new Uint8Array(2 * LARGEST_PARCEL + 1));
  expect(parcels(buffer).map(({ length }) => length)).toEqual([LARGEST_PARCEL, LARGEST_PARCEL, 1]);
  buffer.add("x");
  expect(parcels(buffer)[0].buffer.byteLength).toBeLessThan(4096);
});

describe("for a transport that takes strings", () => {
  test("a lone short string stays a string, counted in bytes", () => {
    const buffer = new StreamBuffer(true);
    expect(buffer.add("é\n")).toBe(3);
    expect([buffer.take(), buffer.take()]).toEqual([{ data: "é\n", size: 3 }, undefined]);
  });

  test("frames that follow it join it in order", () => {
    const buffer = new StreamBuffer(true);
    expect([buffer.add("é"), buffer.add(bytes("b")), buffer.add("c")]).toEqual([2, 1, 1]);
    expect(parcels(buffer).map(text)).toEqual(["ébc"]);
  });

  test("a string never overtakes the rest of a huge frame", () => {
    const buffer = new StreamBuffer(true);
    buffer.add(new Uint8Array(LARGEST_PARCEL + 1));
    buffer.take();
    buffer.add("ab");
    expect(parcels(buffer).map(({ length }) => length)).toEqual([1, 2]);
  });

  test("a lone surrogate is refused, and costs the string before it nothing", () => {
    const buffer = new StreamBuffer(true);
    expect(() => buffer.add("\udc00")).toThrow(/lone surrogate/);
    buffer.add("a");
    expect(() => buffer.add("\udc00")).toThrow(/lone surrogate/);
    expect(parcels(buffer).map(text)).toEqual(["a"]);
  });
});
