import { expectTypeOf } from "expect-type";
import { type Bytes, FrameReader, line, MORE, type More, netstring } from "framehandle";
import { z } from "zod";
import { bytes, hex } from "../support/bytes.js";

function holding(data: Uint8Array | string, options?: ConstructorParameters<typeof FrameReader>[0]) {
  const reader = new FrameReader(options);
  reader.push(data);
  return reader;
}

const errorLike = (fields: object) => expect.objectContaining(fields) as Error;

test("changes format between frames, and waits with MORE", () => {
  const reader = holding("2\nhi[1]\n[2");
  expect([reader.peek("line"), reader.read("line"), reader.read("chunk", 2)]).toEqual(["2", "2", bytes("hi")]);
  expect([...reader.frames("ndjson")]).toEqual([[1]]);
  expect([reader.read("ndjson"), reader.peek("ndjson"), reader.position, reader.buffered]).toEqual([MORE, MORE, 8, 2]);
  reader.push("]");
  reader.end();
  expect(reader.read("ndjson")).toEqual([2]);
  expect(() => reader.read("line")).toThrow(errorLike({ name: "EndOfStreamError" }));
  expect([...reader.frames("line")]).toEqual([]);
});

test.each([bytes("1:a,"), Buffer.from("1:a,"), bytes("1:a,").buffer])("keeps its own copy of %p", (chunk) => {
  const reader = new FrameReader();
  reader.push(chunk);
  (ArrayBuffer.isView(chunk) ? chunk : new Uint8Array(chunk)).fill(0);
  expect(reader.read("netstring")).toStrictEqual(bytes("a"));
});

test("joins a surrogate pair that two strings share, and replaces a half that stays alone", () => {
  const reader = holding("\ud83d");
  for (const chunk of ["\ude00\ud83d", bytes("a"), "\ud83d"]) reader.push(chunk);
  reader.end();
  expect(reader.read("line")).toBe("😀\ufffda\ufffd");
});

test("a last line is delivered unless it reads as a connection", () => {
  const [file, connection] = [holding("a"), holding("a", { readOnly: false })];
  for (const reader of [file, connection]) reader.end();
  expect(file.read("line")).toBe("a");
  expect(() => connection.read("line")).toThrow(errorLike({ name: "TruncatedError", partial: bytes("a") }));
  expect(connection.buffered).toBe(1);
});

test("an oversize frame is dropped as it is pushed", () => {
  const reader = holding(hex("00 01 00 00"), { maxFrameSize: 4 });
  expect(() => reader.read("length-prefixed")).toThrow(errorLike({ limit: 4, size: 65_536, recoverable: true }));
  reader.push(new Uint8Array(65_535));
  expect(reader.buffered).toBe(0);
  reader.push("\0ab\n");
  expect(() => reader.peek("line", { maxFrameSize: 1 })).toThrow(errorLike({ limit: 1 }));
  expect(reader.read("line")).toBe("ab");
});

test("frames reads none ahead, and goes on after an error or a push", () => {
  const reader = holding("1\nx\n2\nrest");
  const frames = reader.frames("ndjson");
  for (const frame of frames) if (frame === 1) break;
  expect(reader.position).toBe(2);
  expect(() => frames.next()).toThrow(errorLike({ name: "BadFrameError", offset: 2 }));
  expect([[...frames], reader.read("chunk", 4, { encoding: "utf-8" })]).toEqual([[2], "rest"]);
  reader.push("3\n");
  expect([...frames]).toEqual([3]);
});

test("onBadFrame hears recoverable errors only", () => {
  const onBadFrame = jest.fn();
  expect([...holding("x\n1\ny\n").frames("ndjson", { onBadFrame })]).toEqual([1]);
  expect(onBadFrame.mock.calls).toMatchObject([[{ offset: 0 }], [{ offset: 4 }]]);
  expect(() => [...holding("x").frames("netstring", { onBadFrame })]).toThrow(errorLike({ recoverable: false }));
});

test("a callback, array, bytes or pattern that is new for each push does not restart a long frame", () => {
  const codec = { decoder: jest.fn(() => line().decoder()) };
  const reader = new FrameReader();
  for (let count = 0; count < 100; count++) {
    reader.push("a");
    const options = { onBadFrame: () => undefined, eol: ["\n"], delimiter: hex("00"), accept: /x/ };
    expect([...reader.frames(codec, options)]).toEqual([]);
  }
  expect(codec.decoder).toHaveBeenCalledTimes(1);
});

test("options that have changed in place take effect", () => {
  const reader = holding("a,b;c44d");
  const delimiter = bytes(",");
  expect(reader.read("delimited", { delimiter })).toEqual(bytes("a"));
  delimiter.set(bytes(";"));
  expect(reader.read("delimited", { delimiter })).toEqual(bytes("b"));
  expect([reader.peek("regex", { accept: /4/ }), reader.peek("regex", { accept: /44/ })]).toEqual(["c4", "c44"]);
});

test("unread puts a copy back, even after the end", () => {
  const reader = holding("a\nb\n");
  reader.end();
  reader.read("line");
  const back = bytes("c");
  reader.unread(back);
  back.fill(0);
  expect([reader.position, reader.buffered, reader.read("line")]).toEqual([1, 3, "cb"]);
});

test("push after end is ClosedError", () => {
  const reader = new FrameReader();
  reader.end();
  reader.end();
  expect(() => reader.push("a")).toThrow(errorLike({ name: "ClosedError" }));
});

test.each<[string, () => unknown]>([
  ["`options`", () => new FrameReader(null as never)],
  ["`maxFrameSize`", () => new FrameReader({ maxFrameSize: -1 })],
  ["`readOnly`", () => new FrameReader({ readOnly: 1 as never })],
  ["Uint8Array", () => holding([1] as never)],
  ["`format`", () => holding("").read("lines" as never)],
  ["`format`", () => holding("").frames(undefined as never)],
  ["`options`", () => holding("").read(line(), "x" as never)],
  ["`onBadFrame`", () => holding("").frames("line", { onBadFrame: 1 as never })],
  ["never end", () => [...holding("a").frames("chunk", 0)]],
  ["message boundaries", () => holding("a").read("message")],
])("misuse names %s", (words, call) => {
  expect(call).toThrow(words);
});

test("results are typed by format", () => {
  const reader = new FrameReader();
  expectTypeOf(reader.read("line")).toEqualTypeOf<string | More>();
  expectTypeOf(reader.read("chunk", 2)).toEqualTypeOf<Bytes | More>();
  expectTypeOf(reader.peek("chunk", 2, { encoding: "utf-8" })).toEqualTypeOf<string | More>();
  expectTypeOf(reader.peek("int", { type: "u64be" })).toEqualTypeOf<bigint | More>();
  expectTypeOf(reader.read(netstring(), { maxFrameSize: 1 })).toEqualTypeOf<Bytes | More>();
  expectTypeOf([...reader.frames("json", { schema: z.number() })]).toEqualTypeOf<number[]>();
  // @ts-expect-error: nothing waits, so there is no timeout.
  reader.read("line", { timeout: 1 });
  // @ts-expect-error: a chunk needs its size.
  expect(() => reader.read("chunk")).toThrow("`size`");
});
