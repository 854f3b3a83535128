import { ChunkQueue } from "../../lib/framing/chunk-queue.js";

function emptied(queue: ChunkQueue) {
  const chunks = [];
  for (let chunk = queue.shift(); chunk.length > 0; chunk = queue.shift()) chunks.push(chunk);
  return chunks;
}

test("a backlog of tiny chunks is packed in order, around a large one that is not copied", () => {
  const queue = new ChunkQueue();
  const large = new Uint8Array(1000);
  const pushed = Array.from({ length: 10_000 }, (_, at) => (at === 5000 ? large : Uint8Array.of(at)));
  for (const chunk of pushed) queue.push(chunk);
  const chunks = emptied(queue);
  expect(Buffer.compare(Buffer.concat(chunks), Buffer.concat(pushed))).toBe(0);
  expect(chunks.length).toBeLessThan(30);
  expect(chunks).toContain(large);
});

test("an empty chunk that is put back does not hide the others", () => {
  const queue = new ChunkQueue();
  queue.push(Uint8Array.of(2));
  queue.unshift(new Uint8Array(0));
  queue.unshift(Uint8Array.of(1));
  expect(emptied(queue)).toEqual([Uint8Array.of(1), Uint8Array.of(2)]);
});
