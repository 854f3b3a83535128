import { line, type LineOptions, open } from "framehandle";
import { bytes } from "../support/bytes.js";
import { failure } from "../support/script.js";

function counted(input: string) {
  const factory = jest.fn((options: LineOptions & { tag?: number }) => line(options));
  return { factory, handle: open([input], { codecs: { mine: factory } }) };
}

test("equal options make one codec, whatever the deadline and the signal", async () => {
  const { factory, handle } = counted("a;b;c\nd;");
  await handle.read("mine", { eol: ";" });
  await handle.read("mine", { timeout: 60_000, eol: ";", signal: new AbortController().signal });
  await handle.read("line");
  await handle.read("mine", { eol: ";" });
  expect(factory).toHaveBeenCalledTimes(1);
});

test("options that differ, or were changed in place, take effect", async () => {
  const handle = open(["a;b,c,d\ne!f?g1h2"]);
  const options: { eol?: string; keepEol?: boolean } = { eol: ";" };
  expect(await handle.read("line", options)).toBe("a");
  expect(await handle.read("line", Object.assign(options, { eol: "," }))).toBe("b");
  expect(await handle.read("line", { ...options, keepEol: true })).toBe("c,");
  expect(await handle.read("line")).toBe("d");

  const eol = ["!"];
  expect(await handle.read("line", { eol })).toBe("e");
  expect(await handle.read("line", { eol: eol.fill("?") })).toBe("f");
  const delimiter = bytes("1");
  expect(await handle.read("delimited", { delimiter })).toEqual(bytes("g"));
  expect(await handle.read("delimited", { delimiter: delimiter.fill(0x32) })).toEqual(bytes("h"));
});

test("only recent formats are kept", async () => {
  const { factory, handle } = counted("a\n");
  for (let tag = 0; tag < 100; tag++) await handle.peek("mine", { tag });
  await handle.peek("mine", { tag: 98 });
  expect(factory).toHaveBeenCalledTimes(100);
  await handle.peek("mine", { tag: 0 });
  expect(factory).toHaveBeenCalledTimes(101);
});

test("the frame limit is the call's, then the codec's, then the handle's, then the format's default", async () => {
  const limitOf = async (call?: number, maxFrameSize?: number, ofHandle?: number) => {
    const codec = { ...line(), maxFrameSize, defaultMaxFrameSize: 4 };
    return (await failure(open(["12345\n"], { maxFrameSize: ofHandle }).read(codec, { maxFrameSize: call }))).limit;
  };
  const limits = [limitOf(3, 2, 1), limitOf(undefined, 2, 1), limitOf(undefined, undefined, 1), limitOf()];
  expect(await Promise.all(limits)).toEqual([3, 2, 1, 4]);
});
