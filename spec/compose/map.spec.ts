import { expectTypeOf } from "expect-type";
import { type Bytes, type Codec, line, map, open, pair, regex } from "framehandle";
import { collect } from "../support/async.js";
import { everyCut, portPair } from "../support/feeding.js";

const bigints = map("line", { decode: (digits) => BigInt(digits), encode: (value) => value.toString() });

test("converts both ways", async () => {
  const [near, far] = pair();
  await near.write(bigints, 2n ** 70n);
  expect(await far.peek("line")).toBe("1180591620717411303424");
  expect(await far.read(bigints)).toBe(2n ** 70n);
});

test("a throw in decode, even a TypeError, costs one frame", async () => {
  const initials = map("line", { decode: (word) => /\w/.exec(word)![0] });
  for (const handle of everyCut("ab\n--\ncd\n")) {
    expect(await handle.read(initials)).toBe("a");
    const badFrame = { code: "BAD_FRAME", recoverable: true, offset: 3, cause: { name: "TypeError" } };
    await expect(handle.peek(initials)).rejects.toMatchObject(badFrame);
    await expect(handle.read(initials)).rejects.toMatchObject(badFrame);
    expect(await handle.read(initials)).toBe("c");
  }
});

test("a throw in encode is an EncodeError, and nothing is sent", async () => {
  const cause = new RangeError("out of range");
  const codec = map("line", {
    encode(_: number): string {
      throw cause;
    },
  });
  const [near] = pair();
  await expect(near.write(codec, 1)).rejects.toMatchObject({ code: "ENCODE", cause });
  expect(() => codec.encode?.(1)).toThrow("Cannot write 1 as line: out of range");
  expect(near.stats.framesWritten).toBe(0);
});

test("either conversion may be left out", async () => {
  const [near, far] = pair();
  const reading = map("line", { decode: Number });
  const writing = map("line", { encode: (value: number) => `#${value}` });
  await near.write(reading, "1");
  await near.write(writing, 2);
  expect([await far.read(reading), await far.read(writing)]).toEqual([1, "#2"]);
});

test("a frame may become undefined", async () => {
  const frames = open(["a\n\n"]).frames(map("line", { decode: (word) => word || undefined }));
  expect(await collect(frames)).toEqual(["a", undefined]);
});

test("calls the conversions as methods", async () => {
  class Scale {
    factor = 10;
    decode(digits: string) {
      return Number(digits) * this.factor;
    }
  }
  expect(await open(["4\n"]).read(map("line", new Scale()))).toBe(40);
});

test("keeps the format's name, limits and kind of message", async () => {
  expect(map(line({ maxFrameSize: 2 }), {})).toMatchObject({ name: "line", maxFrameSize: 2 });
  expect(map(regex({ accept: /x/ }), {}).defaultMaxFrameSize).toBe(65_536);
  const [near, far] = portPair();
  await near.write(map("message", { encode: (value: number) => String(value) }), 7);
  expect(await far.read("message")).toBe("7");
  await near.close();
});

test("a format that is only read stays so", async () => {
  const codec = map({ decoder: () => line().decoder() }, { decode: Number });
  await expect(pair()[0].write(codec, 1)).rejects.toThrow("no encoder");
});

test("misuse is a TypeError", () => {
  expect(() => map("line", Number as never)).toThrow("`decode` or `encode`");
  expect(() => map("line", { decode: 1 as never })).toThrow(TypeError);
  expect(() => map(line as never, {})).toThrow(TypeError);
});

test("types follow the conversions", () => {
  expectTypeOf(bigints).toEqualTypeOf<Codec<bigint>>();
  expectTypeOf(map(line(), { decode: (word) => word.length })).toEqualTypeOf<Codec<number, string>>();
  expectTypeOf(map("netstring", { encode: (value: Date) => value.toJSON() })).toEqualTypeOf<Codec<Bytes, Date>>();
  // @ts-expect-error: a line is written from text
  map("line", { encode: (value: number) => value });
});
