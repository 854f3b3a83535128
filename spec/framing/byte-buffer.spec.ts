import fc from "fast-check";
import "../support/seeded.js";
import { ByteBuffer } from "../../lib/framing/byte-buffer.js";
import { bytes, text } from "../support/bytes.js";

const KiB = 1024;

class TestBuffer extends ByteBuffer {
  /** Consumes `size` bytes, widening the window as a decoder's host would. */
  take(size: number) {
    while (this.available < size) if (!this.grow(size)) throw new Error("Too few bytes");
    const taken = this.slice(this.start, (this.start += size));
    this.moveHead(this.start);
    return taken;
  }
}

function holding(...chunks: Uint8Array<ArrayBuffer>[]) {
  const buffer = new TestBuffer();
  for (const chunk of chunks) buffer.append(chunk);
  return buffer;
}

const counting = (size: number, from = 0) => Uint8Array.from({ length: size }, (_, at) => (from + at) % 251);

test("only a frame that crosses chunks is copied, and the next is a view again", () => {
  const [first, second] = [bytes("aabb"), bytes("bb" + "c".repeat(1000))];
  const buffer = holding(first, second);
  const [a, b, c] = [buffer.take(2), buffer.take(4), buffer.take(2)];
  expect([a, b, c].map(text)).toEqual(["aa", "bbbb", "cc"]);
  expect(a.buffer).toBe(first.buffer);
  expect(c.buffer).toBe(second.buffer);
});

test("a huge frame in tiny chunks is moved to new memory only as its size doubles", () => {
  const buffer = holding();
  const stores = new Set<ArrayBuffer>();
  for (let count = 1; count <= 2 ** 16; count++) {
    buffer.append(new Uint8Array(4));
    buffer.grow(4 * count);
    stores.add(buffer.bytes.buffer);
  }
  expect(buffer.available).toBe(2 ** 18);
  expect(stores.size).toBeLessThan(20);
});

test("small frames of a huge chunk share slabs of bounded size", () => {
  const buffer = holding(new Uint8Array(1024 * KiB));
  const slabs = new Set(Array.from({ length: 1024 }, () => buffer.take(KiB).buffer));
  expect(slabs.size).toBeLessThanOrEqual(17);
  for (const slab of slabs) expect(slab.byteLength).toBeLessThanOrEqual(128 * KiB);
});

test("a small chunk that is a view of huge memory does not make its frames pin that memory", () => {
  const buffer = holding(new Uint8Array(1024 * KiB).subarray(500, 600));
  expect(buffer.take(10).buffer.byteLength).toBeLessThanOrEqual(100);
});

test("a large frame is not copied out of the chunk that it mostly fills", () => {
  const chunk = new Uint8Array(1024 * KiB);
  expect(holding(chunk).take(600 * KiB).buffer).toBe(chunk.buffer);
});

test("the last bytes of a huge chunk do not pin it, and an empty buffer holds nothing", () => {
  const buffer = holding(new Uint8Array(1024 * KiB));
  buffer.take(1024 * KiB - 3);
  expect(buffer.bytes.buffer.byteLength).toBe(3);
  buffer.take(3);
  expect(buffer.bytes.buffer.byteLength).toBe(0);
});

test("any mix of append, take and prepend acts as one array would, and bounds what frames pin", () => {
  const size = fc.oneof(fc.nat(8), fc.nat(700), fc.nat(200 * KiB));
  const steps = fc.array(fc.tuple(fc.constantFrom("append", "append", "take", "take", "prepend"), size), {
    maxLength: 30,
    size: "max",
  });
  const property = fc.property(steps, (script) => {
    const buffer = holding();
    const kept: [Uint8Array, Uint8Array][] = [];
    let model = Buffer.alloc(0);
    let position = 0;
    for (const [at, [step, wanted]] of script.entries()) {
      if (step === "take") {
        const count = Math.min(wanted, model.length);
        kept.push([buffer.take(count), model.subarray(0, count)]);
        model = model.subarray(count);
        position += count;
      } else {
        const chunk = counting(step === "append" ? wanted : 1 + (wanted % 50), at);
        buffer[step](chunk);
        model = Buffer.concat(step === "append" ? [model, chunk] : [chunk, model]);
        if (step === "prepend") position -= chunk.length;
      }
      expect([buffer.buffered, buffer.position]).toEqual([model.length, position]);
    }
    expect(Buffer.compare(Buffer.concat(buffer.remove()), model)).toBe(0);
    for (const [frame, wanted] of kept) {
      expect(Buffer.compare(frame, wanted)).toBe(0);
      expect(frame.buffer.byteLength).toBeLessThanOrEqual(Math.max(128 * KiB, 4 * frame.length));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
