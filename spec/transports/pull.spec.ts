import { open } from "framehandle";
import { collect, isPending, turn, until } from "../support/async.js";
import { bytes, text } from "../support/bytes.js";

function* forever(chunk: string) {
  for (;;) yield chunk;
}

test("an array may mix bytes and strings, and split a surrogate pair", async () => {
  expect(await collect(open([bytes("a\n"), "\ud83d", "\ude00\n", "", Buffer.from("b")]))).toEqual(["a", "😀", "b"]);
});

test.each([bytes("a\nb"), Buffer.from("a\nb")])("one array of bytes is one chunk", async (source) => {
  const handle = open(source);
  expect(handle.source).toBe(source);
  expect(await collect(handle)).toEqual(["a", "b"]);
});

test("a generator's throw comes after its frames", async () => {
  const cause = new Error("boom");
  const handle = open(
    (async function* () {
      yield "one\n";
      throw cause;
    })(),
  );
  expect(await handle.read("line")).toBe("one");
  await expect(handle.read("line")).rejects.toMatchObject({ code: "TRANSPORT", cause });
});

test("an item that is no chunk fails the handle and stops the generator", async () => {
  const source = forever(7 as never);
  await expect(open(source).read("line")).rejects.toThrow(/got 7/);
  expect(source.next().done).toBe(true);
});

test("an endless iterable is pulled only up to the high-water mark", async () => {
  const handle = open(forever("0123456789"), { highWaterMark: 100 });
  await until(() => handle.buffered >= 100);
  await turn();
  expect(handle.buffered).toBe(100);
});

test.each(["", "x"])("an endless run of %j lets a timeout fire", async (chunk) => {
  const handle = open(forever(chunk));
  await expect(handle.read("line", { timeout: 10 })).rejects.toMatchObject({ code: "TIMEOUT" });
  handle.destroy();
});

test("close returns from a generator, and does not wait for one that is stuck", async () => {
  const source = forever("line\n");
  await open(source).close();
  expect(source.next().done).toBe(true);

  const stuck = (async function* () {
    yield await new Promise<string>(() => undefined);
  })();
  await open(stuck).close();
});

test("detach leaves a generator at the next chunk", async () => {
  const source = ["a\n", "b\n", "c\n", "d\n"].values();
  const handle = open(source, { highWaterMark: 1 });
  expect(await handle.read("line")).toBe("a");
  expect(text(await handle.detach()) + [...source].join("")).toBe("b\nc\nd\n");
});

test("detach hands over all the rest of an array, which keeps no position", async () => {
  const handle = open(["a\n", "b\n", "c\n", "d\n"], { highWaterMark: 1 });
  await handle.read("line");
  expect(text(await handle.detach())).toBe("b\nc\nd\n");
});

test("detach waits for the chunk that it has asked for", async () => {
  let give = (_: string) => {};
  const source = (async function* () {
    yield await new Promise<string>((resolve) => (give = resolve));
    yield "later";
  })();
  const detached = open(source).detach();
  expect(await isPending(detached)).toBe(true);
  give("asked for");
  expect(text(await detached)).toBe("asked for");
  expect(await collect(source)).toEqual(["later"]);
});
