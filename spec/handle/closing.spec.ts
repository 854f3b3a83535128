import { type Handle, isHandleError, open, pair } from "framehandle";
import { collect, isPending, turn } from "../support/async.js";
import { text } from "../support/bytes.js";
import { failure, never, type Script, scripted, useFakeClock } from "../support/script.js";

useFakeClock();

describe("end", () => {
  test("flushes, half-closes once, refuses writes, and reads on", async () => {
    const { handle, peer } = scripted({ blocked: true });
    void handle.write("bye");
    const endings = [handle.end(), handle.end()];
    expect((await failure(handle.write("late"))).code).toBe("CLOSED");
    expect([await isPending(endings[0]), peer.calls]).toEqual([true, []]);
    peer.unblock();
    await Promise.all(endings);
    peer.send("reply\n");
    expect([await handle.read(), peer.written, peer.calls]).toEqual(["reply", "bye", ["end"]]);
    expect(await isPending(handle.closed)).toBe(true);
  });

  test("a handle whose input has ended can reply, and is released when it ends too", async () => {
    const { handle, peer } = scripted();
    peer.send("a\nb\n");
    peer.receiver.end();
    await handle.ended;
    await handle.write("line", await handle.read());
    await handle.end();
    expect([await handle.closed, peer.written, peer.calls]).toEqual([undefined, "a\n", ["end", "close"]]);
    expect(await collect(handle)).toEqual(["b"]);
  });

  test("a timeout ends the wait, and the half-close still follows", async () => {
    const { handle, peer } = scripted({ blocked: true });
    void handle.write("x");
    const ending = handle.end({ timeout: 5 });
    jest.advanceTimersByTime(5);
    expect((await failure(ending)).code).toBe("TIMEOUT");
    peer.unblock();
    await turn();
    expect(peer.calls).toEqual(["end"]);
  });

  test("only flushes where the transport cannot half-close", async () => {
    const { handle, peer } = scripted({ without: ["end"] });
    void handle.write("x");
    await handle.end();
    expect([peer.written, peer.calls]).toEqual(["x", []]);
  });

  test("a write that is refused does not cost the bytes that are being flushed", async () => {
    const { handle, peer } = scripted({ blocked: true, maxWriteBuffer: 2 });
    void handle.write("12345");
    const ending = handle.end();
    expect((await failure(handle.write("late"))).code).toBe("CLOSED");
    peer.unblock();
    await ending;
  });
});

describe("close", () => {
  test("rejects waiting reads at once, and releases after the blocked write", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const [reading, writing, closing] = [handle.read(), handle.write("bye"), handle.close()];
    expect((await failure(reading)).code).toBe("CLOSED");
    await handle.ended;
    expect([await isPending(closing), peer.calls]).toEqual([true, []]);
    peer.unblock();
    await Promise.all([writing, closing]);
    expect([await handle.closed, peer.written, peer.calls]).toEqual([undefined, "bye", ["close"]]);
  });

  test.each([
    [undefined, 30_000],
    [50, 50],
  ])("with timeout %p it gives up after %i ms, and destroys the handle", async (timeout, after) => {
    const { handle, peer } = scripted({ blocked: true });
    const [writing, closing] = [handle.write("x"), handle.close({ timeout })];
    jest.advanceTimersByTime(after - 1);
    expect(await isPending(closing)).toBe(true);
    jest.advanceTimersByTime(1);
    const error = await failure(closing);
    expect(error).toMatchObject({ code: "TIMEOUT", kind: "close", recoverable: false });
    expect([await failure(writing), await handle.closed, peer.calls]).toEqual([error, error, ["destroy"]]);
  });

  test("with an aborted signal it still releases, and rejects only if bytes are lost", async () => {
    const signal = AbortSignal.abort(new Error("stop"));
    const [idle, busy] = [scripted(), scripted({ blocked: true })];
    await idle.handle.close({ signal });
    void busy.handle.write("x");
    await expect(busy.handle.close({ signal })).rejects.toBe(signal.reason);
    expect([idle.peer.calls, busy.peer.calls]).toEqual([["close"], ["destroy"]]);
  });

  test("rejects if the connection fails with bytes unsent, but resolves after an earlier failure", async () => {
    const { handle, peer } = scripted({ blocked: true });
    void handle.write("x");
    const closing = handle.close();
    peer.receiver.fail(new Error("reset"));
    expect((await failure(closing)).code).toBe("TRANSPORT");
    await handle.close();
  });

  test("resolves after a write that failed earlier", async () => {
    const { handle, peer } = scripted({ override: { write: () => Promise.reject(new Error("EPIPE")) } });
    const error = await failure(handle.write("x"));
    await handle.close();
    expect([await handle.closed, peer.calls]).toEqual([error, ["destroy"]]);
  });

  test("waits for an end that is under way", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const calls = [handle.write("x"), handle.end(), handle.close()];
    await turn();
    peer.unblock();
    await Promise.all(calls);
    expect(peer.calls).toEqual(["end", "close"]);
  });

  test("two sides that both have more to send than the other will read do not wait for each other", async () => {
    const [near, far] = pair({ highWaterMark: 8 });
    for (const side of [near, far]) void side.write(new Uint8Array(1000));
    await turn();
    const closing = Promise.allSettled([near.close(), far.close()]);
    expect(await isPending(closing)).toBe(false);
  });

  test("uses destroy where the transport has no close", async () => {
    const { handle, peer } = scripted({ without: ["close"] });
    await handle.close();
    expect(peer.calls).toEqual(["destroy"]);
  });

  test("`await using` closes, and does not mask the error of its block", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const block = async () => {
      await using owned = handle;
      void owned.write("x");
      peer.receiver.fail(new Error("reset"));
      await owned.read();
    };
    expect((await failure(block())).code).toBe("TRANSPORT");
    expect((await failure(handle.read())).code).toBe("CLOSED");
  });
});

describe("destroy", () => {
  test("waiting calls get the reason, and later ones a ClosedError that carries it", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const reason = new Error("enough");
    peer.send("half");
    const waiting = [handle.read(), handle.body(1).next(), handle.write("x"), handle.flush(), handle.end()];
    handle.destroy(reason);
    for (const call of waiting) expect(await failure(call)).toBe(reason);
    expect(await failure(handle.read())).toMatchObject({ code: "CLOSED", cause: reason });
    expect([await handle.closed, handle.buffered, handle.queued]).toEqual([reason, 0, 0]);
    expect([peer.written, peer.calls]).toEqual(["", ["destroy"]]);
  });

  test("with no reason, `closed` gives none; one that is no error is wrapped", async () => {
    const [plain, odd] = [scripted().handle, scripted().handle];
    plain.destroy();
    odd.destroy("why");
    expect(await plain.closed).toBeUndefined();
    expect(await odd.closed).toMatchObject({ code: "CLOSED", cause: "why" });
  });

  test("cuts short a close that hangs in the transport", async () => {
    const { handle, peer } = scripted({ override: { close: never } });
    const closing = handle.close();
    await turn();
    handle.destroy();
    await closing;
    expect(peer.calls).toEqual(["destroy"]);
  });
});

describe("detach", () => {
  test("flushes, and gives all unread bytes, a waiting read's too", async () => {
    const { handle, peer } = scripted({ blocked: true });
    peer.send("a\nha", "lf");
    await handle.read();
    const [reading, writing, detaching] = [handle.read(), handle.write("x"), handle.detach()];
    expect(await isPending(detaching)).toBe(true);
    peer.unblock();
    expect(text(await detaching)).toBe("half");
    await writing;
    expect((await failure(reading)).code).toBe("CLOSED");
    expect([await handle.closed, peer.paused, peer.calls]).toEqual([undefined, true, ["detach"]]);
  });

  test("includes input that arrives while the transport lets go", async () => {
    const { handle, peer } = scripted({ override: { detach: () => turn().then(() => peer.send("late")) } });
    peer.send("early ");
    expect(text(await handle.detach())).toBe("early late");
  });

  test("after a timeout the handle works on, and it may be called again", async () => {
    const { handle, peer } = scripted({ blocked: true });
    peer.send("a\nb");
    void handle.write("x");
    const detaching = handle.detach({ timeout: 5 });
    jest.advanceTimersByTime(5);
    expect((await failure(detaching)).code).toBe("TIMEOUT");
    expect(await handle.read()).toBe("a");
    peer.unblock();
    expect(text(await handle.detach())).toBe("b");
  });

  test("gives what a failed handle had not read", async () => {
    const { handle, peer } = scripted();
    peer.send("left");
    peer.receiver.fail(new Error("reset"));
    expect(text(await handle.detach())).toBe("left");
  });

  test("is refused where the transport cannot, and the handle works on", async () => {
    const { handle } = scripted({ without: ["detach"] });
    await expect(handle.detach()).rejects.toThrow(TypeError);
    await handle.write("x");
  });
});

test("a read-only source is released at its end, and its frames stay", async () => {
  const handle = open(["a\nb\n"], { idleTimeout: 1000 });
  expect([await handle.closed, await handle.ended, await collect(handle)]).toEqual([undefined, undefined, ["a", "b"]]);
});

test.each(["close", "destroy", "detach"] as const)("after %s every call is a ClosedError", async (finish) => {
  const { handle, peer } = scripted();
  peer.send("a\n");
  await handle[finish]();
  const reads = [handle.read(), handle.peek(), handle.frames().next(), handle.batches().next(), handle.detach()];
  const writes = [handle.write("x"), handle.writeAll("line", []), handle.flush(), handle.end()];
  for (const call of [...reads, ...writes]) expect((await failure(call)).code).toBe("CLOSED");
  expect(() => handle.unread("x")).toThrow(/The handle was/);
  expect(() => handle.swapTransport((below) => below)).toThrow(/The handle was/);
  await handle.close();
  handle.destroy();
  expect(peer.calls).toEqual([finish]);
});

describe("in every order of three endings", () => {
  const endings: Record<string, (handle: Handle, peer: Script) => unknown> = {
    end: (handle) => handle.end(),
    close: (handle) => handle.close(),
    destroy: (handle) => handle.destroy(),
    detach: (handle) => handle.detach(),
    swap: (handle) => new Promise<void>((resolve) => resolve(handle.swapTransport((below) => below))),
    peerEnd: (_, peer) => peer.receiver.end(),
    peerStop: (_, peer) => peer.receiver.stopWrites(),
    failure: (_, peer) => peer.receiver.fail(new Error("reset")),
    drain: (_, peer) => peer.unblock(),
  };
  const names = Object.keys(endings);
  const orders = names.flatMap((a) => names.flatMap((b) => names.map((c) => [a, b, c])));

  async function faultsOf(order: string[], writing: boolean, turning: boolean): Promise<string[]> {
    const { handle, peer } = scripted({ blocked: true, idleTimeout: 1000 });
    const calls = new Map<string, unknown>([
      ["read", handle.read("line", { timeout: 1000 })],
      ["write", writing && handle.write("x")],
      ["ended", handle.ended],
      ["closed", handle.closed],
    ]);
    const pending = new Set<string>();
    const faults: string[] = [];
    const watch = (call: unknown, name: string) => {
      pending.add(name);
      void Promise.resolve(call)
        .catch((error: Error) => isHandleError(error) || /cannot be detached/.test(error.message) || faults.push(name))
        .then(() => pending.delete(name));
    };
    calls.forEach(watch);
    for (const [at, name] of order.entries()) {
      if (turning) await turn();
      watch(endings[name](handle, peer), `${name} ${at}`);
    }
    peer.unblock();
    await turn();
    watch(handle.close(), "last close");
    await isPending(never());

    const releases = peer.calls.filter((call) => call !== "end");
    const cutShort = releases.length === 2 && releases[0] !== "destroy" && releases[1] === "destroy";
    if (releases.length !== 1 && !cutShort) faults.push(`released by [${releases.join()}]`);
    if (peer.calls.lastIndexOf("end") > 0) faults.push(`ended out of turn: ${peer.calls.join()}`);
    if (jest.getTimerCount() > 0) faults.push("a timer is left");
    jest.clearAllTimers();
    return [...faults, ...[...pending].map((name) => `${name} hangs`)].map((fault) => `${order.join()}: ${fault}`);
  }

  test.each([
    [false, false],
    [false, true],
    [true, false],
    [true, true],
  ])("all calls settle and the source is released (blocked write: %p, turns between: %p)", async (writing, turning) => {
    const faults = [];
    for (const order of orders) faults.push(...(await faultsOf(order, writing, turning)));
    expect(faults.slice(0, 10)).toEqual([]);
  });
});

test.each([false, true])("a close that overtakes detach takes nothing from it; bytes queued: %p", async (queued) => {
  const { handle, peer } = scripted();
  peer.send("leftover");
  if (queued) void handle.write("x");
  const detached = handle.detach().then(text, (error: Error) => error.name);
  await handle.close();
  expect([await detached, peer.calls]).toEqual(queued ? ["ClosedError", ["close"]] : ["leftover", ["detach"]]);
});

test("a destroy that overtakes detach rejects it, and of two detaches one gets the bytes", async () => {
  const [first, second] = [scripted(), scripted()];
  for (const { peer } of [first, second]) peer.send("leftover");
  const calls = [first.handle.detach(), second.handle.detach(), second.handle.detach()];
  first.handle.destroy();
  const outcomes = await Promise.all(calls.map((call) => call.then(text, (error: Error) => error.name)));
  expect(outcomes).toEqual(["ClosedError", "leftover", "ClosedError"]);
});

test("canWrite says whether a write would be taken", async () => {
  const states = {
    open: () => undefined,
    "input ended": ({ peer }) => peer.receiver.end(),
    ended: ({ handle }) => void handle.end(),
    closed: ({ handle }) => void handle.close(),
    detached: ({ handle }) => void handle.detach(),
    failed: ({ peer }) => peer.receiver.fail(new Error("reset")),
    "closed by the peer": ({ peer }) => peer.receiver.stopWrites(),
    full: ({ handle }) => void handle.write("12345"),
  } satisfies Record<string, (script: ReturnType<typeof scripted>) => void>;
  const writable: string[] = [];
  for (const [name, reach] of Object.entries(states)) {
    const script = scripted({ maxWriteBuffer: 4 });
    reach(script);
    const { canWrite } = script.handle;
    const taken = await script.handle.write("x").then(
      () => true,
      () => false,
    );
    expect([name, canWrite]).toEqual([name, taken]);
    if (canWrite) writable.push(name);
  }
  expect([writable, scripted({ without: ["write"] }).handle.canWrite]).toEqual([["open", "input ended"], false]);
});

test("close reports an end that nobody awaits and that loses written bytes", async () => {
  const { handle } = scripted({
    override: { end: () => turn().then(() => Promise.reject(new Error("fsync failed"))) },
  });
  await handle.write("x");
  void handle.end();
  expect((await failure(handle.close())).message).toContain("fsync failed");
});

test("close drops input while a layer sends its last bytes, to a peer that reads only once it has written", async () => {
  const [near, far] = pair({ highWaterMark: 4 });
  near.layer({ encode: new TransformStream({ transform() {}, flush: (out) => out.enqueue("trailer".repeat(10)) }) });
  await near.write("held");
  await far.write("full");
  const received = far.write("waits for a reader").then(() => far.read("rest"));
  await near.close();
  expect(await received).toHaveLength(70);
});
