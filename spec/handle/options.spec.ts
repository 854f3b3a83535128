import { type AnyHandle, Handle, line, open, pair } from "framehandle";
import { collect, isPending, turn } from "../support/async.js";
import { bytes } from "../support/bytes.js";
import { failure, Script, scripted, useFakeClock } from "../support/script.js";

useFakeClock();

const KiB = 1024;
const MiB = 1024 * KiB;

describe("format and codecs", () => {
  test("`format` is what a loop and a bare read give", async () => {
    const handle = open(["[1][2][3]"], { format: "json" });
    expect([await handle.peek(), await handle.read(), await collect(handle)]).toEqual([[1], [1], [[2], [3]]]);
  });

  test("`codecs` adds names and replaces built-in ones, for this handle alone", async () => {
    const codecs = {
      line: line({ eol: "\r\n" }),
      word: (options: { gap?: string }) => line({ eol: options.gap ?? " " }),
    };
    const [near, far] = pair({ codecs, format: "word" });
    await near.write("line", "a");
    await near.write("word", "b");
    await near.write("word", "c", { gap: ";" });
    expect(await far.peek("raw")).toEqual(bytes("a\r\nb c;"));
    expect([await far.read("line"), await far.read(), await far.read("word", { gap: ";" })]).toEqual(["a", "b", "c"]);
    await expect(open(["b "]).read("word" as never)).rejects.toThrow(TypeError);
  });
});

describe("maxFrameSize", () => {
  test("counts the payload alone", async () => {
    const handle = open(["abc\r\n3:abc,abcd\n"], { maxFrameSize: 3 });
    expect([await handle.read(), await handle.read("netstring")]).toEqual(["abc", bytes("abc")]);
    expect(await failure(handle.read())).toMatchObject({ code: "FRAME_TOO_LARGE", limit: 3 });
  });

  test("is 16 MiB by default, and a read's own wins", async () => {
    const { handle, peer } = scripted();
    peer.send(`${16 * MiB + 1}:`);
    expect((await failure(handle.peek("netstring"))).limit).toBe(16 * MiB);
    expect(await isPending(handle.read("netstring", { maxFrameSize: 17 * MiB }))).toBe(true);
  });
});

describe("highWaterMark", () => {
  test.each([
    [undefined, 64 * KiB],
    [10, 10],
  ])("of %p pauses the source at %i unread bytes, until a read makes room", async (highWaterMark, mark) => {
    const { handle, peer } = scripted({ highWaterMark });
    peer.send(new Uint8Array(mark - 1));
    expect(peer.paused).toBe(false);
    peer.send("x");
    expect(peer.paused).toBe(true);
    await handle.read("chunk", 1);
    expect(peer.paused).toBe(false);
  });

  test("gives way to a read that needs more, for as long as that read waits", async () => {
    const { handle, peer } = scripted({ highWaterMark: 4 });
    peer.send("12345");
    const waiting = handle.read("line", { timeout: 5 });
    expect(peer.paused).toBe(false);
    jest.advanceTimersByTime(5);
    await failure(waiting);
    expect(peer.paused).toBe(true);
  });

  test("of 0 still lets everything through", async () => {
    expect(await collect(open(["a", "\nb", "\n"], { highWaterMark: 0 }))).toEqual(["a", "b"]);
  });
});

describe("maxReadBuffer", () => {
  test.each([
    [undefined, 64 * MiB],
    [10, 10],
  ])("of %p fails a source that cannot pause past %i bytes, behind its frames", async (maxReadBuffer, limit) => {
    const { handle, peer } = scripted({ without: ["pause"], maxReadBuffer });
    peer.send("a\n", new Uint8Array(limit - 2));
    expect(peer.calls).toEqual([]);
    peer.send("x");
    expect(await handle.closed).toMatchObject({ code: "BUFFER_OVERFLOW", limit });
    expect(await handle.read()).toBe("a");
  });

  test("does not bound a frame that is being read, nor a source that can pause", async () => {
    const [pushy, polite] = [scripted({ without: ["pause"], maxReadBuffer: 4 }), scripted({ maxReadBuffer: 4 })];
    const waiting = pushy.handle.read();
    for (const { peer } of [pushy, polite]) peer.send("123456", "\n");
    expect([await waiting, await polite.handle.read()]).toEqual(["123456", "123456"]);
    expect([pushy.peer.calls, polite.peer.calls]).toEqual([[], []]);
  });
});

test("maxWriteBuffer lets one larger frame in, and fails the handle for a write that finds it", async () => {
  const { handle, peer } = scripted({ blocked: true, maxWriteBuffer: 4 });
  const writes = [handle.write("1234"), handle.write("56789")];
  expect(await isPending(writes[1])).toBe(true);
  const error = await failure(handle.write("x"));
  expect(error).toMatchObject({ code: "BUFFER_OVERFLOW", limit: 4 });
  expect([await failure(writes[0]), await handle.closed, peer.calls]).toEqual([error, error, ["destroy"]]);
});

test("readTimeout and writeTimeout are each call's default, which Infinity lifts", async () => {
  const { handle } = scripted({ blocked: true, readTimeout: 10, writeTimeout: 20 });
  const reads = [handle.read(), handle.peek(), handle.frames().next()];
  const writes = [handle.write("x"), handle.flush()];
  const patient = [handle.read("line", { timeout: Infinity }), handle.write("line", "y", { timeout: Infinity })];
  writes.push(handle.end());
  jest.advanceTimersByTime(10);
  for (const read of reads) expect((await failure(read)).kind).toBe("read");
  expect(await isPending(Promise.race(writes))).toBe(true);
  jest.advanceTimersByTime(10);
  for (const write of writes) expect((await failure(write)).kind).toBe("write");
  expect(await isPending(Promise.race(patient))).toBe(true);
});

describe("idle timers", () => {
  const timers = [
    ["idleTimeout", "onIdle", "idle", ["read", "write"]],
    ["readIdleTimeout", "onReadIdle", "read-idle", ["read"]],
    ["writeIdleTimeout", "onWriteIdle", "write-idle", ["write"]],
  ] as const;

  describe.each(timers)("%s", (option, callback, kind, watched) => {
    test.each(["read", "write"] as const)("starts over for a %s only if it watches that side", async (side) => {
      const { handle, peer } = scripted({ [option]: 100 });
      const reading = handle.read();
      jest.advanceTimersByTime(60);
      if (side === "read") peer.send("x");
      else await handle.write("x");
      jest.advanceTimersByTime((watched as readonly string[]).includes(side) ? 99 : 39);
      expect(peer.calls).toEqual([]);
      jest.advanceTimersByTime(1);
      const error = await failure(reading);
      expect(error).toMatchObject({ code: "TIMEOUT", kind, recoverable: false });
      expect(error.message).toContain(option);
      expect([await handle.closed, peer.calls]).toEqual([error, ["destroy"]]);
    });

    test(`calls ${callback} with the handle instead, again and again`, async () => {
      const heard = jest.fn();
      const { handle } = scripted({ [option]: 100, [callback]: heard });
      jest.advanceTimersByTime(350);
      expect(heard.mock.calls).toEqual([[handle], [handle], [handle]]);
      await handle.close();
    });
  });

  test("a callback answers only for its own timer", async () => {
    const { handle } = scripted({ readIdleTimeout: 10, onIdle: jest.fn(), onWriteIdle: jest.fn() });
    jest.advanceTimersByTime(10);
    expect(await handle.closed).toMatchObject({ kind: "read-idle" });
  });

  test("heartbeats go out until the handle ends, and one that comes too late does no harm", async () => {
    const onWriteIdle = (idle: AnyHandle) => idle.write("line", "ping");
    const { handle, peer } = scripted({ writeIdleTimeout: 10, onWriteIdle, blocked: true });
    jest.advanceTimersByTime(20);
    const ending = handle.end();
    jest.advanceTimersByTime(20);
    await turn();
    peer.unblock();
    await ending;
    expect([peer.written, peer.calls]).toEqual(["ping\nping\n", ["end"]]);
  });

  const cause = new Error("oops");
  const throws = () => {
    throw cause;
  };
  test.each([throws, () => Promise.reject(cause)])("a callback that fails fails the handle", async (onIdle) => {
    const { handle } = scripted({ idleTimeout: 10, onIdle });
    jest.advanceTimersByTime(10);
    expect(await handle.closed).toMatchObject({ cause });
  });

  test("a write that is stuck does not count as moving", async () => {
    const { handle } = scripted({ blocked: true, writeIdleTimeout: 10 });
    jest.advanceTimersByTime(9);
    const writing = handle.write("x");
    await turn();
    jest.advanceTimersByTime(1);
    expect((await failure(writing)).kind).toBe("write-idle");
  });

  test.each(["pause", "a full buffer"])("read-idle rests during %s, and then starts over", async (why) => {
    const { handle, peer } = scripted({ readIdleTimeout: 10, highWaterMark: 2 });
    if (why === "pause") handle.pause();
    else peer.send("a\n");
    jest.advanceTimersByTime(1000);
    handle.resume();
    handle.discard();
    jest.advanceTimersByTime(9);
    expect(peer.calls).toEqual([]);
    jest.advanceTimersByTime(1);
    expect(await handle.closed).toMatchObject({ kind: "read-idle" });
  });

  test("read-idle stops at the end of the input", () => {
    const { peer } = scripted({ readIdleTimeout: 10 });
    peer.receiver.end();
    jest.advanceTimersByTime(1000);
    expect(peer.calls).toEqual([]);
  });

  test("setIdleTimeout changes one timer, turns it off with 0, and starts none on a finished handle", async () => {
    const { handle, peer } = scripted({ idleTimeout: 10 });
    handle.setIdleTimeout(0);
    handle.setIdleTimeout(50, "write");
    jest.advanceTimersByTime(49);
    expect(peer.calls).toEqual([]);
    jest.advanceTimersByTime(1);
    expect(await handle.closed).toMatchObject({ kind: "write-idle" });
    handle.setIdleTimeout(10);
  });
});

describe("misuse", () => {
  const sizes = ["maxFrameSize", "highWaterMark", "maxReadBuffer", "lowWaterMark", "maxWriteBuffer"];
  const times = ["readTimeout", "writeTimeout", "idleTimeout", "readIdleTimeout", "writeIdleTimeout"];
  const bad = [
    ...[...sizes, ...times].flatMap((name) => [
      [name, -1, RangeError],
      [name, NaN, RangeError],
      [name, "5", TypeError],
    ]),
    ...sizes.map((name) => [name, 1.5, RangeError]),
    ...["onIdle", "onReadIdle", "onWriteIdle", "format", "text"].map((name) => [name, 5, TypeError]),
    ["format", "lines", TypeError],
  ] as [string, unknown, ErrorConstructor][];

  test.each(bad)("%s: %p is refused by name, before the transport is started", (name, value, type) => {
    const peer = new Script();
    const make = () => new Handle(peer.transport, { [name]: value });
    expect(make).toThrow(type);
    expect(make).toThrow(name);
    expect(peer.receiver).toBeUndefined();
  });

  test.each([{ timeout: -1 }, { timeout: "5" }, { signal: {} }, null])("a call with %j rejects", async (wrong) => {
    const { handle, peer } = scripted();
    const options = wrong as never;
    const calls = [
      handle.read("line", options),
      handle.peek("line", options),
      handle.write("line", "x", options),
      handle.writeAll("line", ["x"], options),
      ...(["flush", "end", "close", "detach"] as const).map((method) => handle[method](options)),
    ];
    for (const error of await Promise.all(calls.map(failure))) expect(error.name).toMatch(/^(Type|Range)Error$/);
    expect(() => handle.frames("line", options)).toThrow(/Expected/);
    expect([peer.writes, peer.calls]).toEqual([[], []]);
  });

  test("other wrong arguments are refused", async () => {
    const { handle } = scripted();
    await expect(handle.write(5 as never)).rejects.toThrow(TypeError);
    await expect(handle.write(["a"] as never)).rejects.toThrow(TypeError);
    expect(() => handle.unread(5 as never)).toThrow(TypeError);
    expect(() => handle.tap(5 as never)).toThrow(TypeError);
    expect(() => handle.setIdleTimeout(5, "up" as never)).toThrow(RangeError);
    expect(() => handle.frames("line", { onBadFrame: 5 as never })).toThrow(TypeError);
  });
});
