import { type Codec, open, pair } from "framehandle";
import { collect, isPending, turn } from "../support/async.js";
import { bytes, hex, text } from "../support/bytes.js";
import { failure, never, scripted, useFakeClock } from "../support/script.js";

useFakeClock();

describe("drain", () => {
  test("each write resolves when its own bytes have drained, and flush when all have", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const first = handle.write("abc");
    await turn();
    const [second, flush] = [handle.write("de"), handle.flush()];
    expect([await isPending(first), handle.queued, peer.written]).toEqual([true, 5, "abc"]);
    peer.drain();
    await first;
    expect([await isPending(second), await isPending(flush), handle.queued]).toEqual([true, true, 2]);
    peer.drain();
    await Promise.all([second, flush]);
    expect(handle.queued).toBe(0);
  });

  test("lowWaterMark lets a write resolve early; its bytes still leave, and flush waits for them", async () => {
    const { handle, peer } = scripted({ blocked: true, lowWaterMark: 4 });
    await handle.write("1234");
    await turn();
    expect(peer.written).toBe("1234");
    const flush = handle.flush();
    const over = handle.write("5");
    expect([await isPending(over), await isPending(flush)]).toEqual([true, true]);
    peer.drain();
    await Promise.all([over, flush]);
    expect(handle.queued).toBe(1);
  });

  test("text counts in bytes toward lowWaterMark, queued and maxWriteBuffer", async () => {
    const { handle } = scripted({ blocked: true, lowWaterMark: 6, maxWriteBuffer: 8 });
    await handle.write("€");
    await handle.write("€");
    const over = handle.write("€");
    expect(await isPending(over)).toBe(true);
    expect(handle.queued).toBe(9);
    await expect(handle.write("x")).rejects.toMatchObject({ code: "BUFFER_OVERFLOW" });

    const unbounded = scripted({ blocked: true, lowWaterMark: Infinity, maxWriteBuffer: 8 }).handle;
    void unbounded.write("€€€");
    await expect(unbounded.write("x")).rejects.toMatchObject({ code: "BUFFER_OVERFLOW" });
  });

  test("text and bytes that nobody waits for leave in order, without a bad frame among them", async () => {
    const { handle, peer } = scripted({ lowWaterMark: Infinity });
    const texts = ["a", "é".repeat(5000), "b".repeat(5000), "c".repeat(20_000), "😀"];
    for (const text of texts) void handle.write(text);
    const halves = [handle.write("\ud83d"), handle.write("\ude00")];
    void handle.write(bytes("1"));
    void handle.write("z");
    expect(handle.queued).toBe(35_007);
    for (const half of halves) await expect(half).rejects.toMatchObject({ code: "ENCODE" });
    await handle.close();
    expect(peer.written).toBe(`${texts.join("")}1z`);
  });

  test.each([0, Infinity])("the caller may reuse its array, with a lowWaterMark of %d", async (lowWaterMark) => {
    const { handle, peer } = scripted({ lowWaterMark });
    const array = new Uint8Array(1);
    for (const letter of "abc") await handle.write(array.fill(letter.charCodeAt(0)));
    await handle.flush();
    expect(peer.written).toBe("abc");
  });

  test("a pair holds a writer back until the other side reads", async () => {
    const [near, far] = pair({ highWaterMark: 16 });
    const writing = near.write(new Uint8Array(100));
    expect(await isPending(writing)).toBe(true);
    expect(await far.read("chunk", 100)).toHaveLength(100);
    await writing;
  });
});

describe("order", () => {
  test("one argument is raw, even if it is a format's name", async () => {
    const { handle, peer } = scripted();
    await handle.write("line");
    await handle.write(bytes("!"), { timeout: 5 });
    await handle.write("");
    expect(peer.written).toBe("line!");
  });

  test("writes made together leave in one transport write", async () => {
    const { handle, peer } = scripted();
    await Promise.all([handle.write("line", "a"), handle.write("json", {}), handle.write("netstring", "é")]);
    expect(peer.writes).toEqual([bytes("a\n{}2:é,")]);
  });

  test("a huge frame and those around it stay whole and in order", async () => {
    const [near, far] = pair();
    const frames = [bytes("a"), Uint8Array.from({ length: 700_000 }, (_, at) => at % 251), bytes("z")];
    for (const frame of frames) void near.write("length-prefixed", frame);
    void near.end();
    const got = await collect(far.frames("length-prefixed"));
    expect(got.map((frame, at) => Buffer.compare(frame, frames[at]))).toEqual([0, 0, 0]);
  });

  test("on a message transport each write is one message, an empty one too, and `text` picks its kind", async () => {
    const { handle, peer } = scripted({ override: { messages: true } });
    void handle.write("line", "a");
    void handle.write("line", "b", { text: true });
    await handle.write(new Uint8Array(0));
    expect(peer.writes).toEqual([bytes("a\n"), "b\n", bytes("")]);
  });

  test("the handle's `text` is the default, and bytes that are not text are refused", async () => {
    const { handle, peer } = scripted({ override: { messages: true }, text: true });
    await handle.write("json", [1]);
    expect((await failure(handle.write(hex("ff")))).code).toBe("ENCODE");
    await handle.write(hex("ff"), { text: false });
    expect(peer.writes).toEqual(["[1]", hex("ff")]);
  });
});

describe("a value that cannot be carried", () => {
  test("queues no byte, and its neighbours go", async () => {
    const { handle, peer } = scripted();
    const halfGood: Codec<never, string> = { decoder: never as never, encode: (value) => ["head", value] };
    void handle.write("line", "a");
    const refused = [
      handle.write("line", "two\nlines"),
      handle.write("line", "cr\r"),
      handle.write("json", undefined),
      handle.write("length-prefixed", new Uint8Array(256), { prefix: "u8" }),
      handle.write(halfGood, "\ud800"),
    ].map(failure);
    await handle.write("line", "b");
    for (const error of await Promise.all(refused)) expect(error).toMatchObject({ code: "ENCODE", recoverable: true });
    expect([peer.written, handle.stats.framesWritten]).toEqual(["a\nb\n", 2]);
  });

  test("a read-only source refuses writes as misuse", async () => {
    await expect(open(["x"]).write("x")).rejects.toThrow(TypeError);
    await expect(open(["x"]).writeAll("line", [])).rejects.toThrow(TypeError);
  });
});

describe("giving up", () => {
  test("a timeout or an abort ends the wait, and the frame still goes whole", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const controller = new AbortController();
    void handle.write("line", "a");
    await turn();
    const waits = [
      handle.write("line", "b", { timeout: 10 }),
      handle.write("line", "c", { signal: controller.signal }),
      handle.flush({ timeout: 10 }),
    ].map(failure);
    jest.advanceTimersByTime(10);
    controller.abort("stop");
    const timeout = { code: "TIMEOUT", kind: "write", recoverable: true };
    expect(await Promise.all(waits)).toMatchObject([timeout, "stop", timeout]);
    peer.unblock();
    await handle.flush();
    expect(peer.written).toBe("a\nb\nc\n");
  });

  test("a signal that has aborted queues nothing", async () => {
    const { handle, peer } = scripted();
    const signal = AbortSignal.abort("early");
    await expect(handle.write("line", "a", { signal })).rejects.toBe("early");
    await expect(handle.writeAll("line", ["a"], { signal })).rejects.toBe("early");
    await handle.flush();
    expect(peer.writes).toEqual([]);
  });
});

describe("failure", () => {
  test("rejects every waiting and later write and flush with one error", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const calls = [...Array.from({ length: 200 }, () => handle.write("line", "x", { timeout: 99 })), handle.flush()];
    await turn();
    peer.receiver.fail(new Error("reset"));
    calls.push(handle.write("x"), handle.flush(), handle.writeAll("line", ["x"]), handle.end());
    expect([...new Set(await Promise.all(calls.map(failure)))]).toEqual([await handle.closed]);
    expect(handle.queued).toBe(0);
  });

  test("of a write leaves reading alone until the input ends", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const cause = new Error("EPIPE");
    const writing = handle.write("x");
    await turn();
    peer.failWrite(cause);
    const error = await failure(writing);
    expect(error).toMatchObject({ code: "TRANSPORT", cause });
    expect(peer.calls).toEqual([]);
    peer.send("last words\n");
    peer.receiver.end();
    expect([await collect(handle), await handle.closed, peer.calls]).toEqual([["last words"], error, ["destroy"]]);
  });

  test("a peer that closed in good order refuses writes, but is no error of the handle", async () => {
    const [near, far] = pair();
    await far.close();
    expect((await failure(near.write("x"))).code).toBe("TRANSPORT");
    expect(await near.closed).toBeUndefined();
  });
});

describe("writeAll", () => {
  function* count(to: number, seen = { taken: 0, closed: false }) {
    try {
      while (seen.taken < to) yield String(seen.taken++);
    } finally {
      seen.closed = true;
    }
  }
  async function* slowly<T>(values: Iterable<T>) {
    yield* values;
  }
  const kinds: [string, (values: Iterable<string>) => Iterable<string> | AsyncIterable<string>][] = [
    ["sync", (values) => values],
    ["async", slowly],
  ];

  test.each(kinds)("sends a %s iterable in order and in batches", async (_, kind) => {
    const { handle, peer } = scripted();
    await handle.writeAll("line", kind(count(30_000)), { eol: "," });
    expect(peer.written).toBe([...count(30_000)].join(",") + ",");
    expect(peer.writes.length).toBeLessThan(100);
  });

  test.each(kinds)("stops pulling a %s iterable while blocked, and closes it on failure", async (_, kind) => {
    const { handle, peer } = scripted({ blocked: true });
    const seen = { taken: 0, closed: false };
    const writing = handle.writeAll("line", kind(count(Infinity, seen)));
    expect(await isPending(writing)).toBe(true);
    expect(handle.queued).toBeLessThan(65 * 1024);
    peer.receiver.fail(new Error("reset"));
    expect((await failure(writing)).code).toBe("TRANSPORT");
    await turn();
    expect(seen.closed).toBe(true);
  });

  test.each(kinds)("sends the values of a %s iterable that came before a bad one", async (_, kind) => {
    const { handle, peer } = scripted();
    expect((await failure(handle.writeAll("line", kind(["a", "b\n", "c"])))).code).toBe("ENCODE");
    await turn();
    expect(peer.written).toBe("a\n");
  });

  test.each(kinds)("settles when the handle is destroyed as a %s iterable finishes", async (_, kind) => {
    const { handle } = scripted();
    function* values() {
      yield "a";
      handle.destroy();
    }
    const writing = handle.writeAll("line", kind(values()));
    expect(await isPending(writing)).toBe(false);
    expect((await failure(writing)).code).toBe("CLOSED");
  });

  test("sends what a silent source has given, and gives up on it when aborted or closed", async () => {
    async function* stalls() {
      yield "a";
      await never();
    }
    const { handle, peer } = scripted();
    const controller = new AbortController();
    const aborted = handle.writeAll("line", stalls(), { signal: controller.signal });
    const closed = handle.writeAll("line", stalls());
    expect([await isPending(aborted), peer.written]).toEqual([true, "a\na\n"]);
    controller.abort("stop");
    await expect(aborted).rejects.toBe("stop");
    await handle.close();
    expect((await failure(closed)).code).toBe("CLOSED");
  });

  test("passes on the source's own error, and leaves the handle open", async () => {
    const [near, far] = pair();
    async function* breaks() {
      yield "a";
      throw new Error("no more");
    }
    await expect(near.writeAll("raw", breaks())).rejects.toThrow("no more");
    await near.write("b");
    expect(text(await far.read("chunk", 2))).toBe("ab");
  });

  test("times out on a drain", async () => {
    const writing = scripted({ blocked: true }).handle.writeAll("line", ["a"], { timeout: 10 });
    await turn();
    jest.advanceTimersByTime(10);
    expect(await failure(writing)).toMatchObject({ code: "TIMEOUT", kind: "write" });
  });

  test("stays under a small maxWriteBuffer", async () => {
    const { handle, peer } = scripted({ maxWriteBuffer: 10 });
    await handle.writeAll("raw", count(100));
    expect(peer.written).toBe([...count(100)].join(""));
  });

  test.each(["text", 5, undefined])("refuses %p as its values", async (values) => {
    await expect(scripted().handle.writeAll("line", values as never)).rejects.toThrow(TypeError);
  });
});

test("a transport that is swapped in may add writing to a read-only source", async () => {
  const { handle } = scripted({ without: ["write"] });
  const write = jest.fn();
  handle.swapTransport((below) => ({ start: (receiver) => below.start(receiver), destroy() {}, write }));
  await handle.write("x");
  expect(write.mock.calls).toEqual([[Uint8Array.of(120)]]);
});
