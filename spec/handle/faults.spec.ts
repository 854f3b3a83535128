import { type Codec, type Decoder, Handle, open, type Transport } from "framehandle";
import { collect, isPending, turn } from "../support/async.js";
import { text } from "../support/bytes.js";
import { failure, never, scripted, useFakeClock } from "../support/script.js";

useFakeClock();

const cause = new Error("oops");
const throws = (): never => {
  throw cause;
};
const rejects = () => Promise.reject(cause);
const codecOf = (decode: Decoder<unknown>["decode"]): Codec<unknown> => ({ name: "mine", decoder: () => ({ decode }) });

describe("a faulty codec", () => {
  test.each([
    ["decode", codecOf((input) => (input.advance(input.available), throws()))],
    ["decoder", { decoder: throws }],
  ])("whose %s throws gives a bad frame, and consumes nothing", async (_, codec) => {
    const { handle, peer } = scripted();
    peer.send("a\n");
    expect(await failure(handle.read(codec))).toMatchObject({ code: "BAD_FRAME", cause, recoverable: false });
    expect(await handle.read()).toBe("a");
  });

  test("that throws undefined still gives an error", async () => {
    const codec = codecOf(() => {
      throw undefined as unknown as Error;
    });
    expect(await failure(open(["a"]).read(codec))).toMatchObject({ code: "BAD_FRAME" });
  });

  test.each([
    ["returns nothing", codecOf(() => undefined)],
    ["advances too far", codecOf((input) => input.advance(input.available + 1))],
    ["moves backwards", codecOf((input) => input.advance(-1))],
    ["advances by a fraction", codecOf((input) => input.skip(0.5))],
  ])("that %s is named in a TypeError", async (_, codec) => {
    const { handle, peer } = scripted();
    peer.send("a\n");
    const error = await failure(handle.read(codec));
    expect([error.name, error.message]).toEqual(["TypeError", expect.stringContaining("mine")]);
    expect(await handle.read()).toBe("a");
  });

  test.each(["frames", "batches"] as const)("that consumes nothing cannot make %s endless", async (method) => {
    const codec = codecOf(() => "again");
    const handle = open(["abc"]);
    const items = method === "frames" ? handle.frames(codec) : handle.batches(codec);
    await expect(collect(items)).rejects.toThrow(/consumed no input/);
  });

  test("that stops consuming within a batch cannot make it endless", async () => {
    const { handle, peer } = scripted();
    peer.send("abc");
    const batches = handle.batches(codecOf((input) => (input.advance(input.position < 2 ? 1 : 0), "frame")));
    expect((await batches.next()).value).toHaveLength(2);
    await expect(batches.next()).rejects.toThrow(TypeError);
  });

  test("that reports a recoverable error without passing it cannot make onBadFrame endless", async () => {
    const codec = codecOf((input) => {
      throw input.badFrame("stuck", { recoverable: true });
    });
    expect((await failure(collect(open(["a"]).frames(codec, { onBadFrame: jest.fn() })))).code).toBe("BAD_FRAME");
  });

  test("that never finds a frame and checks no limit is stopped", async () => {
    function* endless() {
      for (;;) yield new Uint8Array(10_000);
    }
    const handle = open(endless(), { maxFrameSize: 1000 });
    expect((await failure(handle.read(codecOf((input) => input.more())))).code).toBe("FRAME_TOO_LARGE");
    expect(handle.buffered).toBeLessThan(256 * 1024);
    handle.destroy();
  });

  test("that asks for NaN bytes does not hang", async () => {
    const { handle, peer } = scripted();
    const reading = handle.read(codecOf((input) => (input.available < 2 ? input.more(NaN) : (input.advance(2), "ok"))));
    peer.send("a", "b");
    expect(await isPending(reading)).toBe(false);
  });

  test("whose encoder throws, gives no bytes or is missing writes nothing", async () => {
    const { handle, peer } = scripted();
    const codec = codecOf(throws);
    expect(await failure(handle.write({ ...codec, encode: throws }, 1))).toMatchObject({ code: "ENCODE", cause });
    const stray = 5 as unknown as string;
    await expect(handle.write({ ...codec, encode: () => ["half", stray] }, 1)).rejects.toThrow(TypeError);
    await expect(handle.write(codec, 1)).rejects.toThrow(/no encoder/);
    await handle.write("fine");
    expect(peer.written).toBe("fine");
  });

  test("that destroys the handle leaves no read waiting", async () => {
    const { handle, peer } = scripted();
    const reads = [handle.read(codecOf((input) => (input.available && handle.destroy(), input.more()))), handle.read()];
    peer.send("a");
    for (const read of reads) expect((await failure(read)).code).toBe("CLOSED");
  });
});

describe("a decoder", () => {
  test("is not called before the bytes that it asked for are there", async () => {
    const { handle, peer } = scripted();
    const seen: number[] = [];
    const reading = handle.read(
      codecOf((input) => (seen.push(input.available), input.available < 5 ? input.more(5) : (input.advance(5), "ok"))),
    );
    peer.send(..."12345");
    expect([await reading, seen]).toEqual(["ok", [0, 5]]);
  });

  test("remembers across frames, but not from a peek, a timeout or another handle", async () => {
    const key = Symbol("count");
    const counting = codecOf((input) => {
      if (input.available === 0) return (input.remember(key, 100), input.more());
      input.advance(1);
      input.remember(key, ((input.recall(key) as number | undefined) ?? 0) + 1);
      return input.recall(key);
    });
    const [{ handle, peer }, other] = [scripted(), scripted()];
    peer.send("ab");
    expect([await handle.read(counting), await handle.peek(counting), await handle.read(counting)]).toEqual([1, 2, 2]);
    const late = handle.read(counting, { timeout: 1 });
    jest.advanceTimersByTime(1);
    await failure(late);
    peer.send("c");
    other.peer.send("a");
    expect([await handle.peek({ ...counting }), await other.handle.read(counting)]).toEqual([3, 1]);
  });
});

describe("a faulty transport", () => {
  test.each([undefined, {}, { start() {} }])("such as %p is refused", (transport) => {
    expect(() => new Handle(transport as never)).toThrow(TypeError);
  });

  test("whose start throws fails the handle", async () => {
    const { handle, peer } = scripted({ override: { start: throws } });
    expect(await failure(handle.read())).toMatchObject({ code: "TRANSPORT", cause });
    expect(peer.calls).toEqual(["destroy"]);
  });

  test.each(["pause", "resume"])("whose %s throws fails the handle", async (method) => {
    const { handle } = scripted({ override: { [method]: throws } });
    handle.pause();
    handle.resume();
    expect(await handle.closed).toMatchObject({ code: "TRANSPORT", cause });
  });

  describe.each([
    ["throws", throws],
    ["rejects", rejects],
  ])("that %s", (_, fault) => {
    test.each(["write", "end", "close", "detach"] as const)("in %s rejects the call", async (method) => {
      const { handle } = scripted({ override: { [method]: fault } });
      const calls = handle.write("x").then<unknown>(() => method === "write" || handle[method]());
      expect(await failure(calls)).toMatchObject({ code: "TRANSPORT", cause });
      await handle.close();
      expect(await handle.closed).toMatchObject({ cause });
    });

    test.each(["destroy"])("in %s is still finished with", async (method) => {
      const { handle } = scripted({ override: { [method]: fault } });
      handle.destroy();
      expect(await handle.closed).toBeUndefined();
    });
  });

  test.each(["write", "end", "close"] as const)("that hangs in %s cannot hold up close", async (method) => {
    const { handle, peer } = scripted({ override: { [method]: never } });
    const calls = Promise.allSettled([handle.write("x"), handle.end(), handle.close({ timeout: 5 })]);
    await turn();
    jest.advanceTimersByTime(5);
    await calls;
    expect(peer.calls.at(-1)).toBe("destroy");
  });

  test("that hangs in detach keeps the bytes for the next try", async () => {
    let letGo!: () => void;
    const { handle, peer } = scripted({ override: { detach: () => new Promise((resolve) => (letGo = resolve)) } });
    peer.send("kept");
    const first = handle.detach({ timeout: 5 });
    await turn();
    jest.advanceTimersByTime(5);
    expect((await failure(first)).code).toBe("TIMEOUT");
    letGo();
    expect(text(await handle.detach())).toBe("kept");
  });

  test.each([5, null, {}, new Uint16Array(1)])("that gives %p fails the handle, behind its frames", async (chunk) => {
    const { handle, peer } = scripted();
    peer.send("a\n", chunk as never, "b\n");
    expect(await handle.read()).toBe("a");
    expect((await failure(handle.read())).message).toMatch(/Uint8Array or a string/);
  });

  test("that goes on after its end, or fails twice, is ignored", async () => {
    const { handle, peer } = scripted();
    peer.send("a\n");
    peer.receiver.end();
    peer.send("b\n");
    peer.receiver.end();
    peer.receiver.fail(cause);
    peer.receiver.fail(new Error("second"));
    expect([await collect(handle), peer.calls]).toEqual([["a"], ["destroy"]]);
    expect(await handle.closed).toMatchObject({ cause });
  });

  test("that does all its work inside start loses nothing", async () => {
    const start: Transport["start"] = (receiver) => {
      for (const piece of ["a\n\ud83d", "\ude00\n"]) receiver.data(piece);
      receiver.end();
    };
    const { handle, peer } = scripted({ without: ["write"], override: { start }, highWaterMark: 1, idleTimeout: 5 });
    expect([await collect(handle), await handle.closed, peer.calls]).toEqual([["a", "😀"], undefined, ["close"]]);
  });
});

test("a peek leaves the error of a drop that has failed to the next read", async () => {
  const { handle, peer } = scripted();
  const drop = {
    decode(): never {
      throw new Error("no end in sight");
    },
  };
  const oversize: Codec<never, never> = {
    decoder: () => ({
      decode(input) {
        throw input.tooLarge({ drop });
      },
    }),
  };
  peer.send("next\n");
  const errors = await Promise.all([handle.read(oversize), handle.peek(), handle.read()].map(failure));
  expect([errors.map(({ code }) => code), await handle.read()]).toEqual([
    ["FRAME_TOO_LARGE", "BAD_FRAME", "BAD_FRAME"],
    "next",
  ]);
});
