import { getEventListeners } from "node:events";
import { type Bytes, chunk, type Handle, isHandleError, line, open } from "framehandle";
import { collect, isPending, turn } from "../support/async.js";
import { bytes, hex, text } from "../support/bytes.js";
import { failure, scripted, useFakeClock } from "../support/script.js";

useFakeClock();

describe("order", () => {
  test("reads are served in call order, each in its own format", async () => {
    const { handle, peer } = scripted();
    const reads = [handle.read("line"), handle.read("chunk", 2), handle.read("json"), handle.read("netstring")];
    peer.send('one\nab{"n"', ":1}2:hi,");
    expect(await Promise.all(reads)).toEqual(["one", bytes("ab"), { n: 1 }, bytes("hi")]);
  });

  test("a read that could be served waits behind one that cannot", async () => {
    const { handle, peer } = scripted();
    peer.send("abc");
    const first = handle.read("line");
    const second = handle.read("chunk", 1);
    expect(await isPending(second)).toBe(true);
    peer.send("\nz");
    expect([await first, text(await second)]).toEqual(["abc", "z"]);
  });

  test("thousands of reads made at once keep their order", async () => {
    const { handle, peer } = scripted();
    const lines = Array.from({ length: 5000 }, (_, n) => String(n));
    peer.send(lines.slice(0, 2500).join("\n") + "\n");
    const reads = lines.map(() => handle.read("line"));
    peer.send(lines.slice(2500).join("\n") + "\n");
    expect(await Promise.all(reads)).toEqual(lines);
  });

  test("two loops on one handle share the frames and repeat none", async () => {
    const handle = open(["a\nb\nc\nd\n"]);
    const [left, right] = await Promise.all([collect(handle), collect(handle)]);
    expect([...left, ...right].sort()).toEqual(["a", "b", "c", "d"]);
  });
});

test("frames and errors are the same under every pair of cuts", async () => {
  const wire = new Uint8Array([...bytes("é\r\ntoo long\n"), 0xff, ...bytes("\n2:ok,[1,]{}"), ...hex("0000000561")]);
  const formats = ["line", "line", "line", "netstring", "json", "json", "length-prefixed"] as const;
  const expected = ["é", "FRAME_TOO_LARGE@4", "BAD_FRAME@13", bytes("ok"), "BAD_FRAME@20", {}, "TRUNCATED@26"];
  for (let first = 0; first <= wire.length; first++) {
    for (let second = first; second <= wire.length; second++) {
      const handle = open([wire.slice(0, first), wire.slice(first, second), wire.slice(second)], { maxFrameSize: 5 });
      const seen = [];
      for (const format of formats) {
        seen.push(await handle.read(format).catch((e: { code: string; offset: number }) => `${e.code}@${e.offset}`));
      }
      expect(seen).toEqual(expected);
    }
  }
});

describe("a read that is given up", () => {
  const waits: [string, (handle: Handle, options: { timeout?: number; signal?: AbortSignal }) => Promise<unknown>][] = [
    ["read", (handle, options) => handle.read("netstring", options)],
    ["peek", (handle, options) => handle.peek("netstring", options)],
    ["frames", (handle, options) => handle.frames("netstring", options).next()],
    ["batches", (handle, options) => handle.batches("netstring", options).next()],
  ];

  test.each(waits)("%s consumes nothing when it times out", async (_, wait) => {
    const { handle, peer } = scripted();
    peer.send("5:he");
    const waiting = wait(handle, { timeout: 50 });
    jest.advanceTimersByTime(49);
    expect(await isPending(waiting)).toBe(true);
    jest.advanceTimersByTime(1);
    const awaited = "a netstring frame";
    expect(await failure(waiting)).toMatchObject({ code: "TIMEOUT", kind: "read", awaited, buffered: 4 });
    expect([handle.buffered, handle.position]).toEqual([4, 0]);
    peer.send("llo,");
    expect(text(await handle.read("netstring"))).toBe("hello");
  });

  test.each(waits)("%s rejects with the signal's reason, and another format gets its bytes", async (_, wait) => {
    const { handle, peer } = scripted();
    const controller = new AbortController();
    peer.send("5:he");
    const waiting = wait(handle, { signal: controller.signal });
    const behind = handle.read("chunk", 4);
    controller.abort("stop");
    await expect(waiting).rejects.toBe("stop");
    expect(text(await behind)).toBe("5:he");
  });

  test.each(waits)("%s takes no buffered frame once its signal has aborted", async (_, wait) => {
    const { handle, peer } = scripted();
    peer.send("1:a,");
    await expect(wait(handle, { signal: AbortSignal.abort("early") })).rejects.toBe("early");
    expect(handle.buffered).toBe(4);
  });

  test("the deadline counts from the call, even behind another read and while bytes trickle in", async () => {
    const { handle, peer } = scripted();
    const reads = [handle.read("line"), handle.read("line", { timeout: 30 }), handle.read("line")];
    for (let step = 0; step < 3; step++) {
      peer.send("x");
      jest.advanceTimersByTime(10);
    }
    expect((await failure(reads[1])).code).toBe("TIMEOUT");
    peer.send("\ny\n");
    expect([await reads[0], await reads[2]]).toEqual(["xxx", "y"]);
  });

  test("reads that share a signal all abort, and none takes what the first left", async () => {
    const { handle, peer } = scripted();
    const controller = new AbortController();
    const { signal } = controller;
    peer.send("abc");
    const reads = [handle.read("line", { signal }), handle.read("chunk", 1, { signal })];
    controller.abort("stop");
    expect(await Promise.all(reads.map(failure))).toEqual(["stop", "stop"]);
    expect(handle.buffered).toBe(3);
  });

  test("many reads put one listener on a signal, and take it off", async () => {
    const { handle, peer } = scripted();
    const { signal } = new AbortController();
    const reads = Array.from({ length: 20 }, () => handle.read("line", { signal, timeout: 1000 }));
    expect(getEventListeners(signal, "abort")).toHaveLength(1);
    peer.send("x\n".repeat(20));
    await Promise.all(reads);
    expect(getEventListeners(signal, "abort")).toHaveLength(0);
  });

  test("a timeout of 0 gives a frame that is there, and otherwise fails", async () => {
    const { handle, peer } = scripted();
    peer.send("a\n");
    expect(await handle.read("line", { timeout: 0 })).toBe("a");
    const waiting = handle.read("line", { timeout: 0 });
    jest.advanceTimersByTime(0);
    expect((await failure(waiting)).recoverable).toBe(true);
  });

  test("a deadline past what setTimeout can hold is kept", async () => {
    const waiting = scripted().handle.read("line", { timeout: 2 ** 32 });
    jest.advanceTimersByTime(2 ** 32 - 1);
    expect(await isPending(waiting)).toBe(true);
    jest.advanceTimersByTime(1);
    expect((await failure(waiting)).code).toBe("TIMEOUT");
  });
});

describe("the end of the input", () => {
  test("frames come before a failure, which every later read then reports", async () => {
    const { handle, peer } = scripted();
    const cause = new Error("reset");
    peer.send("a\nb\nhalf");
    peer.receiver.fail(cause);
    expect([await handle.read(), await handle.read()]).toEqual(["a", "b"]);
    const error = await failure(handle.read());
    expect(error).toMatchObject({ code: "TRANSPORT", cause, recoverable: false });
    expect(await failure(collect(handle))).toBe(error);
    expect(text(await handle.read("raw"))).toBe("half");
  });

  test("a clean end rejects every read, and finishes every loop", async () => {
    const { handle, peer } = scripted();
    const reads = [handle.read(), handle.read(), handle.peek("json")];
    peer.send("a\n");
    peer.receiver.end();
    expect(await reads[0]).toBe("a");
    expect((await failure(reads[1])).code).toBe("END_OF_STREAM");
    expect((await failure(reads[2])).code).toBe("END_OF_STREAM");
    expect([await collect(handle), await collect(handle.batches())]).toEqual([[], []]);
  });

  test.each(["00", "00000003", "00000003 6162"])("an end after %s is truncation, and consumes nothing", async (cut) => {
    const handle = open([bytes("x\n"), hex(cut)]);
    await handle.read("line");
    const error = await failure(collect(handle.frames("length-prefixed")));
    expect(error).toMatchObject({ code: "TRUNCATED", partial: hex(cut), offset: 2, recoverable: false });
    expect(await handle.read("rest")).toEqual(hex(cut));
  });

  test("a failure after a clean end does not turn the end into an error", async () => {
    const { handle, peer } = scripted();
    peer.send("a\n");
    peer.receiver.end();
    peer.receiver.fail(new Error("late"));
    expect(await collect(handle)).toEqual(["a"]);
    expect((await failure(handle.write("x"))).code).toBe("TRANSPORT");
  });
});

describe("loops", () => {
  test("one that is left by break or throw has read nothing ahead", async () => {
    const { handle, peer } = scripted();
    peer.send("a\nb\n", hex("ff00"), "c\n");
    for await (const _ of handle) break;
    const thrower = async () => {
      for await (const frame of handle) throw new Error(frame);
    };
    await expect(thrower()).rejects.toThrow("b");
    expect(await handle.read("chunk", 2)).toEqual(hex("ff00"));
    expect(await handle.read()).toBe("c");
    expect(peer.calls).toEqual([]);
  });

  test("return finishes a waiting next, which consumes nothing", async () => {
    const { handle, peer } = scripted();
    const frames = handle.frames("line", { timeout: 100 });
    peer.send("ab");
    const waiting = frames.next();
    await frames.return();
    peer.send("\n");
    expect([(await waiting).done, (await frames.next()).done, await handle.read()]).toEqual([true, true, "ab"]);
  });

  test("the timeout counts for each frame, and the iterator goes on after one", async () => {
    const { handle, peer } = scripted();
    const frames = handle.frames("line", { timeout: 10 });
    for (const word of ["a", "b", "c"]) {
      const step = frames.next();
      jest.advanceTimersByTime(9);
      peer.send(`${word}\n`);
      expect((await step).value).toBe(word);
    }
    const late = frames.next();
    jest.advanceTimersByTime(10);
    await failure(late);
    peer.send("d\n");
    expect((await frames.next()).value).toBe("d");
  });

  test("a batch is all the whole frames at hand, and stops in front of a bad one", async () => {
    const { handle, peer } = scripted();
    const batches = handle.batches("ndjson");
    peer.send("1\n2", "\n3\n?\n4\n5");
    expect((await batches.next()).value).toEqual([1, 2, 3]);
    expect((await failure(batches.next())).code).toBe("BAD_FRAME");
    expect((await batches.next()).value).toEqual([4]);
    expect(handle.stats).toMatchObject({ framesRead: 4, badFrames: 1 });
    expect(handle.buffered).toBe(1);
  });

  test.each(["frames", "batches"] as const)("onBadFrame lets %s go on past recoverable errors", async (method) => {
    const handle = open(["1\n?\n123456789\n2\n"], { maxFrameSize: 4 });
    const heard: string[] = [];
    const options = { onBadFrame: (error: { code: string }) => void heard.push(error.code) };
    const items = method === "frames" ? handle.frames("ndjson", options) : handle.batches("ndjson", options);
    expect((await collect<unknown>(items)).flat()).toEqual([1, 2]);
    expect(heard).toEqual(["BAD_FRAME", "FRAME_TOO_LARGE"]);
  });

  test("onBadFrame does not hear an error that cannot be skipped", async () => {
    const onBadFrame = jest.fn();
    const error = await failure(collect(open(["1:a;"]).frames("netstring", { onBadFrame })));
    expect(error.recoverable).toBe(false);
    expect(onBadFrame).not.toHaveBeenCalled();
  });

  test("what onBadFrame throws ends the loop, behind the bad frame", async () => {
    const handle = open(["?\n1\n"]);
    const onBadFrame = () => {
      throw new Error("enough");
    };
    await expect(collect(handle.frames("ndjson", { onBadFrame }))).rejects.toThrow("enough");
    expect(await handle.read("ndjson")).toBe(1);
  });

  test("onBadFrame may write a reply or close the handle", async () => {
    const { handle, peer } = scripted();
    peer.send("?\n1\n");
    const onBadFrame = () => {
      void handle.write("line", "bad");
      void handle.close();
    };
    expect((await failure(collect(handle.frames("ndjson", { onBadFrame })))).code).toBe("CLOSED");
    await handle.closed;
    expect(peer.written).toBe("bad\n");
  });
});

describe("bad and oversize frames", () => {
  test("oversize is reported at the prefix, and the payload is dropped as it comes", async () => {
    const { handle, peer } = scripted({ maxFrameSize: 10 });
    peer.send(hex("000186a0"));
    const error = await failure(handle.read("length-prefixed"));
    expect(error).toMatchObject({ code: "FRAME_TOO_LARGE", limit: 10, size: 100_000, offset: 0, recoverable: true });
    expect(error.message).toContain("maxFrameSize");
    for (let piece = 0; piece < 10; piece++) {
      peer.send(new Uint8Array(10_000));
      expect(handle.buffered).toBe(0);
    }
    peer.send("next\n");
    expect(await handle.read()).toBe("next");
  });

  test("an end while the rest is dropped is truncation", async () => {
    const handle = open([hex("00000020 0102")], { maxFrameSize: 10 });
    await failure(handle.read("length-prefixed"));
    expect((await failure(handle.read())).code).toBe("TRUNCATED");
  });

  test("an error that is not recoverable consumes nothing, repeats, and leaves writing alone", async () => {
    const { handle, peer } = scripted();
    peer.send("2:ab;");
    for (let again = 0; again < 2; again++) {
      expect(await failure(handle.read("netstring"))).toMatchObject({ code: "BAD_FRAME", recoverable: false });
    }
    await handle.write("line", "error");
    expect([handle.buffered, peer.written]).toEqual([5, "error\n"]);
  });

  test("peek skips neither a bad frame nor an oversize one", async () => {
    const handle = open(["?\nlong line\n"], { maxFrameSize: 4 });
    expect(isHandleError(await failure(handle.peek("ndjson")), "BAD_FRAME")).toBe(true);
    expect(await handle.read()).toBe("?");
    expect((await failure(handle.peek())).code).toBe("FRAME_TOO_LARGE");
    expect(await handle.read("line", { maxFrameSize: 9 })).toBe("long line");
    expect(handle.stats).toMatchObject({ framesRead: 2, badFrames: 0 });
  });
});

describe("memory", () => {
  test("a length's say-so allocates nothing", async () => {
    const { handle, peer } = scripted({ maxFrameSize: Infinity });
    peer.send(hex("0010000000000000 01"));
    const waiting = handle.read("length-prefixed", { prefix: "u64be" });
    peer.send("more");
    expect(await isPending(waiting)).toBe(true);
    peer.receiver.end();
    expect((await failure(waiting)).code).toBe("TRUNCATED");
  });

  test("frames that are kept are never overwritten", async () => {
    const wire = Uint8Array.from({ length: 70_000 }, (_, at) => at % 251);
    const pieces = Array.from({ length: 700 }, (_, n) => wire.slice(n * 100, n * 100 + 100));
    const frames = await collect(open(pieces).frames("chunk", 7));
    expect(Buffer.concat(frames).equals(wire)).toBe(true);
  });

  test("a frame is a plain array, and a view of the ordinary chunk that it lies in", async () => {
    const source = Buffer.alloc(1000, 1);
    const frame: Bytes = await open([source]).read("chunk", 10);
    expect(Object.getPrototypeOf(frame)).toBe(Uint8Array.prototype);
    expect(frame.buffer).toBe(source.buffer);
  });

  test.each([10, 5000, 40_000, 300_000])("a %i-byte frame of a huge chunk pins a bounded amount", async (size) => {
    const frames = await collect(open(new Uint8Array(size * Math.ceil(2e6 / size))).batches(chunk({ size })));
    const pinned = frames.flat().reduce((most, frame) => Math.max(most, frame.buffer.byteLength), 0);
    expect(pinned).toBeLessThanOrEqual(Math.max(128 * 1024, 4 * size));
  });

  test.each(["json", "ndjson"] as const)("what %s skips between frames does not pile up", async (format) => {
    const { handle, peer } = scripted({ maxFrameSize: 100 });
    const waiting = handle.read(format);
    for (let round = 0; round < 100; round++) {
      peer.send("\n".repeat(10_000));
      await turn();
      expect(handle.buffered).toBeLessThan(32 * 1024);
    }
    peer.send("[1]\n");
    expect(await waiting).toEqual([1]);
  });
});

describe("unread, discard, pause", () => {
  test("unread puts a copy in front, the last first, and moves the position back", async () => {
    const { handle, peer } = scripted();
    peer.send("one\ntwo\n");
    await handle.read();
    const back = bytes("b");
    handle.unread(back);
    handle.unread("a");
    back.fill(0);
    expect([handle.position, handle.buffered]).toEqual([2, 6]);
    expect(await handle.read()).toBe("abtwo");
  });

  test("unread restarts a waiting read, and works after the end", async () => {
    const { handle, peer } = scripted();
    peer.send("tail");
    const waiting = handle.read();
    handle.unread("head\n");
    expect(await waiting).toBe("head");
    peer.receiver.end();
    handle.unread(await handle.read("rest"));
    expect(text(await handle.read("rest"))).toBe("tail");
  });

  test("discard drops what has arrived, a waiting read's half frame too", async () => {
    const { handle, peer } = scripted();
    peer.send("9:ab", "cd");
    const waiting = handle.read("netstring");
    handle.discard();
    expect([handle.buffered, handle.position]).toEqual([0, 6]);
    peer.send("1:z,");
    expect(text(await waiting)).toBe("z");
  });

  test("pause holds the source and the reads, whose deadlines run on", async () => {
    const { handle, peer } = scripted();
    peer.send("a\n");
    handle.pause();
    handle.pause();
    const [hasty, patient] = [handle.read(line(), { timeout: 5 }), handle.read()];
    jest.advanceTimersByTime(5);
    expect((await failure(hasty)).code).toBe("TIMEOUT");
    expect([await isPending(patient), peer.paused]).toEqual([true, true]);
    handle.resume();
    expect([await patient, peer.paused]).toEqual(["a", false]);
  });
});

test("a pause inside onBadFrame holds the loop's step", async () => {
  const { handle, peer } = scripted();
  peer.send("x\n1\n");
  const step = handle.frames("ndjson", { onBadFrame: () => handle.pause() }).next();
  expect(await isPending(step)).toBe(true);
  handle.resume();
  expect((await step).value).toBe(1);
});
