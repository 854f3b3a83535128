import { expectTypeOf } from "expect-type";
import { type Bytes, decodeStream, encodeStream, line, open } from "framehandle";
import { sse } from "framehandle/protocols";
import { isPending, turn } from "../support/async.js";
import { bytes, text } from "../support/bytes.js";

/** Gives its items one for each pull, throws those that are errors, and then ends or stays silent. */
function sourceOf<T>(items: Iterable<T | Error>, ends = true) {
  const iterator = items[Symbol.iterator]();
  const seen = { pulls: 0, cancelled: [] as unknown[] };
  const stream = new ReadableStream<T>(
    {
      pull(to) {
        const step = iterator.next();
        seen.pulls++;
        if (step.done) return ends ? to.close() : undefined;
        if (step.value instanceof Error) throw step.value;
        to.enqueue(step.value);
      },
      cancel: (reason) => void seen.cancelled.push(reason),
    },
    { highWaterMark: 0 },
  );
  return { stream, seen };
}

/** All that a slow consumer reads, and then the error. */
async function slowly(stream: ReadableStream<unknown>, seen: unknown[] = []) {
  const reader = stream.getReader();
  try {
    for (let step; await turn(), !(step = await reader.read()).done;) seen.push(step.value);
  } catch (error) {
    seen.push(error);
  }
  return seen;
}

function* endless<T>(item: T) {
  for (;;) yield item;
}

test("one format is converted to another, null included", async () => {
  const { stream } = sourceOf([bytes('{"a":'), "1}\nnu", bytes("ll").buffer]);
  const out = stream.pipeThrough(decodeStream("ndjson")).pipeThrough(encodeStream("json"));
  expect(await open(out).read("rest", { encoding: "utf-8" })).toBe('{"a":1}null');
});

describe("decodeStream", () => {
  test("gives the frames before a bad one, and then cancels its source", async () => {
    const { stream, seen } = sourceOf(["1\n2\n", "3\nx\n4\n"], false);
    const outcome = await slowly(stream.pipeThrough(decodeStream("ndjson")));
    expect(outcome).toMatchObject([1, 2, 3, { name: "BadFrameError", offset: 6 }]);
    await turn();
    expect(seen.cancelled).toEqual([outcome[3]]);
  });

  test("gives the frames before a failure of its source, but not half of one", async () => {
    const reset = new Error("reset");
    const outcome = await slowly(sourceOf(["a\nb\n", "c\nd", reset]).stream.pipeThrough(decodeStream("line")));
    expect(outcome).toEqual(["a", "b", "c", reset]);
    expect(outcome[3]).toBe(reset);
  });

  test("an end inside a frame is TruncatedError", async () => {
    const outcome = await slowly(sourceOf(["1:a,2:b"]).stream.pipeThrough(decodeStream("netstring")));
    expect(outcome).toMatchObject([bytes("a"), { name: "TruncatedError", offset: 4 }]);
  });

  test("onBadFrame hears errors in their place among the frames, and its throw fails the stage", async () => {
    const events: unknown[] = [];
    const enough = new Error("enough");
    const stage = decodeStream("ndjson", {
      maxFrameSize: 3,
      onBadFrame(error) {
        if (events.push(error.name) > 4) throw enough;
      },
    });
    await slowly(sourceOf(["1\nx\n1234\n2\ny\n3\n"]).stream.pipeThrough(stage), events);
    expect(events).toEqual([1, "BadFrameError", "FrameTooLargeError", 2, "BadFrameError", enough]);
  });

  test("holds its source back, and passes a cancel on", async () => {
    const { stream, seen } = sourceOf(endless("a\nb\n"));
    const reader = stream.pipeThrough(decodeStream("line")).getReader();
    await reader.read();
    await turn();
    expect(seen.pulls).toBeLessThanOrEqual(3);
    await reader.cancel("enough");
    await turn();
    expect(seen.cancelled).toEqual(["enough"]);
  });

  test("a cancel reaches a source that is silent", async () => {
    const { stream, seen } = sourceOf(["a"], false);
    const reader = stream.pipeThrough(decodeStream("line")).getReader();
    const waiting = reader.read();
    await turn();
    await reader.cancel("enough");
    await turn();
    expect([(await waiting).done, seen.cancelled]).toEqual([true, ["enough"]]);
  });

  test("writes and reads may take turns, and several reads may wait", async () => {
    const { readable, writable } = decodeStream("line");
    const [reader, writer] = [readable.getReader(), writable.getWriter()];
    const reads = [reader.read(), reader.read(), reader.read()];
    for (const chunk of ["a\nb", "", "\nc\n", "d"]) await writer.write(chunk);
    await writer.close();
    reads.push(reader.read(), reader.read());
    expect((await Promise.all(reads)).map(({ value }) => value)).toEqual(["a", "b", "c", "d", undefined]);
  });

  test("an abort does not wait for a reader, and loses no frame", async () => {
    const { readable, writable } = decodeStream("line");
    const writer = writable.getWriter();
    await writer.write("a\n");
    expect(await isPending(writer.write("b\n"))).toBe(true);
    await writer.abort("gone");
    expect(await slowly(readable)).toEqual(["a", "b", "gone"]);
  });

  test("a chunk that is neither bytes nor text fails both sides", async () => {
    const { stream, seen } = sourceOf<string>(["a\n", 1 as never], false);
    expect(await slowly(stream.pipeThrough(decodeStream("line")))).toMatchObject(["a", { name: "TypeError" }]);
    expect(seen.cancelled).toMatchObject([{ name: "TypeError" }]);
  });
});

describe("encodeStream", () => {
  test("gives the frames before a bad value, and then cancels its source", async () => {
    const { stream, seen } = sourceOf(["a", "b", "c\n"], false);
    const outcome = await slowly(stream.pipeThrough(encodeStream("line", { eol: "\n" })));
    expect(outcome).toMatchObject([bytes("a\n"), bytes("b\n"), { name: "EncodeError" }]);
    await turn();
    expect(seen.cancelled).toEqual([outcome[2]]);
  });

  test("gives the frames before a failure of its source", async () => {
    const reset = new Error("reset");
    const outcome = await slowly(sourceOf(["a", "b", reset]).stream.pipeThrough(encodeStream(line())));
    expect(outcome).toEqual([bytes("a\n"), bytes("b\n"), reset]);
  });

  test("holds its source back, and passes a cancel on", async () => {
    const { stream, seen } = sourceOf(endless("a"));
    const reader = stream.pipeThrough(encodeStream("line")).getReader();
    expect(text((await reader.read()).value!)).toBe("a\n");
    await turn();
    expect(seen.pulls).toBeLessThanOrEqual(3);
    await reader.cancel("enough");
    await turn();
    expect(seen.cancelled).toEqual(["enough"]);
  });
});

test.each<[string, () => unknown]>([
  ["`format`", () => decodeStream("lines" as never)],
  ["`maxFrameSize`", () => decodeStream(line(), { maxFrameSize: -1 })],
  ["`onBadFrame`", () => decodeStream("line", { onBadFrame: 1 as never })],
  ["`eol`", () => encodeStream("line", { eol: "" })],
  ["an encoder", () => encodeStream({ decoder: () => line().decoder() })],
])("misuse throws at once, and names %s", (words, call) => {
  expect(call).toThrow(words);
});

test("frames are typed by format", () => {
  const body = () => new Blob([]).stream();
  expectTypeOf(body().pipeThrough(decodeStream("line"))).toEqualTypeOf<ReadableStream<string>>();
  expectTypeOf(body().pipeThrough(decodeStream("chunk", 4))).toEqualTypeOf<ReadableStream<Bytes>>();
  expectTypeOf(decodeStream("raw", { encoding: "utf-8" }).readable).toEqualTypeOf<ReadableStream<string>>();
  expectTypeOf(body().pipeThrough(decodeStream(sse()))).toExtend<ReadableStream<{ data: string }>>();
  expectTypeOf(encodeStream("line").writable).toEqualTypeOf<WritableStream<string>>();
  expectTypeOf(new ReadableStream<{ id: 1 }>().pipeThrough(encodeStream("json"))).toEqualTypeOf<
    ReadableStream<Bytes>
  >();
  // @ts-expect-error: the option is misspelt.
  decodeStream("line", { keepEol: true, oel: "\n" });
});
