import { PassThrough, Readable } from "node:stream";
import { Handle, open, pair, type Source } from "framehandle";
import { collect } from "../support/async.js";
import { bytes } from "../support/bytes.js";

const sources: Record<string, () => Source> = {
  "a Uint8Array": () => bytes("a\nb"),
  "an array": () => ["a\n", bytes("b")],
  "a Node stream": () => Readable.from(["a\nb"]),
  "a Web stream": () => new Blob(["a\nb"]).stream(),
};

test.each(Object.keys(sources))("open makes a handle on %s", async (kind) => {
  const source = sources[kind]();
  const handle = open(source);
  expect(handle).toBeInstanceOf(Handle);
  expect(handle.source).toBe(source);
  expect(await collect(handle)).toEqual(["a", "b"]);
});

test("open refuses a bare string, and says why", () => {
  expect(() => open("data.txt" as never)).toThrow(/"data.txt".*file name/);
});

test.each([undefined, null, 5, {}, Promise.resolve([])])("open refuses %p", (source) => {
  expect(() => open(source as never)).toThrow(TypeError);
});

test("a bad option leaves the source as it was", () => {
  const [node, web] = [new PassThrough(), new ReadableStream<Uint8Array>()];
  const listeners = node.eventNames();
  for (const source of [node, web]) expect(() => open(source, { highWaterMark: -1 })).toThrow(RangeError);
  expect([node.eventNames(), web.locked]).toEqual([listeners, false]);
});

test("a pair talks both ways, and both ends have the options", async () => {
  const [near, far] = pair({ format: "json" });
  await Promise.all([near.write("json", [1]), far.write("json", [2]), near.end(), far.end()]);
  expect([await collect(far), await collect(near)]).toEqual([[[1]], [[2]]]);
  expect([await near.closed, await far.closed]).toEqual([undefined, undefined]);
});

test("pair refuses bad options", () => {
  expect(() => pair(null as never)).toThrow(TypeError);
  expect(() => pair({ highWaterMark: 0.5 })).toThrow(RangeError);
});
