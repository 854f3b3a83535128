import { Handle, pair, type Transport } from "framehandle";
import { collect, isPending } from "../support/async.js";
import { text } from "../support/bytes.js";
import { useFakeClock } from "../support/script.js";

test("a write waits until the other end has room for all of it", async () => {
  const [near, far] = pair({ highWaterMark: 100 });
  const write = near.write(new Uint8Array(1000));
  expect(await isPending(write)).toBe(true);
  expect(far.buffered).toBe(100);
  expect(await far.read("chunk", 1000)).toHaveLength(1000);
  await write;
});

test.each([0, 1, Infinity])("frames cross with a high-water mark of %d", async (highWaterMark) => {
  const [near, far] = pair({ highWaterMark });
  const lines = Array.from({ length: 200 }, (_, i) => `line ${i}`);
  void near.writeAll("line", lines).then(() => near.close());
  expect(await collect(far)).toEqual(lines);
});

test("end leaves the other direction open", async () => {
  const [near, far] = pair();
  await near.end();
  await far.ended;
  await far.write("line", "reply");
  await far.end();
  expect(await collect(near)).toEqual(["reply"]);
  expect(await Promise.all([near.closed, far.closed])).toEqual([undefined, undefined]);
});

test("close is a clean end for the other, whose later writes reject", async () => {
  const [near, far] = pair();
  void near.write("line", "last");
  await near.close();
  await expect(far.write("x")).rejects.toMatchObject({ code: "TRANSPORT" });
  expect(await collect(far)).toEqual(["last"]);
  expect(await far.closed).toBeUndefined();
});

test.each(["close", "destroy"] as const)("%s rejects the other's blocked write", async (method) => {
  const [near, far] = pair({ highWaterMark: 10 });
  const write = far.write(new Uint8Array(100));
  expect(await isPending(write)).toBe(true);
  await near[method]();
  await expect(write).rejects.toMatchObject({ code: "TRANSPORT" });
});

test("destroy is a TransportError for the other, after its frames, whatever the reason", async () => {
  const [near, far] = pair();
  await near.write("line", "last");
  near.destroy(await near.read("line", { timeout: 0 }).catch((error: unknown) => error));
  expect(await far.read("line")).toBe("last");
  await expect(far.read("line")).rejects.toMatchObject({ code: "TRANSPORT" });
});

describe("while neither handle rests", () => {
  useFakeClock();

  test("two ends that both have blocked writes can both close", async () => {
    const ends = pair({ highWaterMark: 10 });
    for (const end of ends) void end.write(new Uint8Array(1000));
    await Promise.all(ends.map((end) => end.close()));
    expect(ends.map((end) => end.stats.bytesWritten)).toEqual([1000, 1000]);
  });
});

test("a new handle on a detached end gets what came meanwhile", async () => {
  const [near, far] = pair({ highWaterMark: 4 });
  await near.write("one ");
  expect(text(await far.detach())).toBe("one ");
  void near.write("two three");
  void near.close();
  await isPending(near.closed);
  expect(text(await new Handle(far.source as Transport).read("rest"))).toBe("two three");
});

test("a new handle on a detached end hears an end that came before", async () => {
  const [near, far] = pair();
  await near.end();
  await far.detach();
  expect(await collect(new Handle(far.source as Transport))).toEqual([]);
});
