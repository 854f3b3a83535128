import { type Codec, type Decoder, FrameReader, type Input, lengthPrefixed, type Mark, MORE } from "framehandle";
import { text } from "../support/bytes.js";
import { failure, scripted } from "../support/script.js";

const KEY = Symbol();

function codecOf<T>(decode: Decoder<T>["decode"]): Codec<T, never> {
  return { decoder: () => ({ decode }) };
}

function readFrom<T>(wire: string, decode: (input: Input) => T) {
  const reader = new FrameReader();
  reader.push(wire);
  return [reader.read(codecOf(decode)), reader.position];
}

test("reset undoes the cursor and what was remembered since the mark", () => {
  const result = readFrom("abcdef", (input) => {
    input.advance(1);
    input.remember(KEY, "kept");
    const mark = input.mark();
    input.remember(KEY, "undone");
    input.advance(4);
    input.reset(mark);
    return input.recall(KEY);
  });
  expect(result).toEqual(["kept", 1]);
});

test.each([
  [false, 2],
  [true, 0],
])("with keepFiller %p, a mark before filler stands at %d", (keepFiller, position) => {
  const result = readFrom("  abc", (input) => {
    const mark = input.mark(keepFiller);
    input.skip(2);
    input.advance(3);
    input.reset(mark);
    return [mark.position, input.badFrame("").offset];
  });
  expect(result).toEqual([[position, position], position]);
});

test("the bytes since a mark stay at hand across chunks, however much filler was consumed before it", () => {
  const reader = new FrameReader();
  let mark: Mark | undefined;
  const untilDot = codecOf((input) => {
    mark ??= input.mark();
    while (input.bytes[input.start] === 32) input.skip(1);
    input.advance(input.available);
    if (input.bytes[input.start - 1] !== 46) return input.more();
    return text(input.slice(input.start - (input.position - mark.position), input.start));
  });
  const results = [" ".repeat(20_000), " ab", "c", "."].map((chunk) => (reader.push(chunk), reader.read(untilDot)));
  expect(results).toEqual([MORE, MORE, MORE, "abc."]);
});

test.each([
  ["cancel", 1],
  ["extend", 6],
])("a decoder can %s the drop of an inner one", (how, position) => {
  const reader = new FrameReader({ maxFrameSize: 2 });
  reader.push("\x03abcZZnext");
  const outer = codecOf((input) => {
    const mark = input.mark();
    try {
      return lengthPrefixed({ prefix: "u8" }).decoder().decode(input);
    } catch {
      if (how === "extend") throw input.tooLarge({ drop: (input.drop as number) + 2 });
      input.reset(mark);
      input.advance(1);
      throw input.badFrame("no frame starts here", { recoverable: true });
    }
  });
  expect(() => reader.read(outer)).toThrow(/maxFrameSize|no frame/);
  expect(reader.position).toBe(position);
});

test("a reset to a place after the cursor is a fault in the program", () => {
  expect(() => readFrom("abc", (input) => input.reset({ position: 2 }))).toThrow(TypeError);
});

test("a decoder sees all that arrived before a failure, and then the failure", async () => {
  const { handle, peer } = scripted();
  const salvage = codecOf((input) => {
    if (!input.failed || input.available === 0) return input.more(100);
    input.advance(input.available);
    return input.position;
  });
  const first = handle.read(salvage);
  peer.send("ab", "cd", "e");
  peer.receiver.fail(new Error("reset"));
  expect([await first, (await failure(handle.read(salvage))).code]).toEqual([5, "TRANSPORT"]);
});
