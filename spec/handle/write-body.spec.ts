import { createReadStream } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { open, pair } from "framehandle";
import { isPending, turn, until } from "../support/async.js";
import { bytes, text } from "../support/bytes.js";
import { failure, never, scripted, useFakeClock } from "../support/script.js";

async function* slowly(...pieces: string[]) {
  for (const piece of pieces) yield turn(piece);
}

async function* stalling() {
  yield "AA";
  await never();
}

test.each([
  ["an array", () => ["ab", bytes("cé")]],
  ["one Uint8Array", () => bytes("abcé")],
  ["a generator", () => slowly("", "a", "bcé")],
  ["a Node stream", () => Readable.from(["ab", "cé"])],
  ["a Web stream", () => new Blob(["ab", "cé"]).stream()],
  ["another handle's body", () => open(["abcé and more"]).body(5)],
])("sends %s, and later writes and the end wait for it", async (_, source) => {
  const [near, far] = pair();
  await Promise.all([
    near.write("5:"),
    near.writeBody(5, source()),
    near.write(","),
    near.writeBody(1, ["!"]),
    near.end(),
  ]);
  expect([text(await far.read("rest")), near.stats.framesWritten]).toEqual(["5:abcé,!", 4]);
});

test("close waits for a body", async () => {
  const { handle, peer } = scripted();
  void handle.writeBody(4, slowly("AA", "BB"));
  await handle.close();
  expect([peer.written, peer.calls]).toEqual(["AABB", ["close"]]);
});

test("each piece leaves while the source is silent", async () => {
  const [near, far] = pair();
  void near.writeBody(4, stalling());
  expect(text(await far.read("chunk", 2))).toBe("AA");
  near.destroy();
});

test("a source is pulled no faster than the peer reads, and may refill one array", async () => {
  const [near, far] = pair({ maxWriteBuffer: 1000 });
  let pulled = 0;
  function* refilling() {
    const scratch = new Uint8Array(10_000);
    while (pulled < 100) yield scratch.fill(pulled++);
  }
  const sent = near.writeBody(1_000_000, refilling());
  expect([await isPending(sent), pulled < 20]).toEqual([true, true]);
  const received = await far.read("chunk", 1_000_000);
  expect(received.every((byte, at) => byte === Math.floor(at / 10_000))).toBe(true);
  await sent;
});

test("a surrogate pair may be cut between strings", async () => {
  const { handle, peer } = scripted();
  await handle.writeBody(4, ["\ud83d", "\ude00"]);
  expect(peer.written).toBe("😀");
});

test.each([
  ["too short", ["AAAA"], "its source has 4"],
  ["too long", ["AAAA", "BBBBB"], "its source has more"],
  ["too long by a last piece", ["AAAABBBB", "C"], "its source has more"],
  ["cut in a surrogate pair", ["AAAAA\ud83d"], "lone surrogate"],
])("a source that is %s fails the handle", async (_, source, message) => {
  const { handle, peer } = scripted();
  const [error, later] = await Promise.all([handle.writeBody(8, source), handle.write("x")].map(failure));
  expect(error).toMatchObject({
    code: "ENCODE",
    recoverable: false,
    message: expect.stringContaining(message) as string,
  });
  expect([later, await handle.closed, handle.canWrite, peer.calls]).toEqual([error, error, false, ["destroy"]]);
  expect(peer.written).not.toMatch(/x|C|BBBBB/);
});

test("a source that fails while it waits for its turn rejects with its own error, and fails the handle", async () => {
  const { handle } = scripted();
  void handle.writeBody(4, slowly("A", "B", "C", "D"));
  const error = await failure(handle.writeBody(1, createReadStream("/no/such/file")));
  expect(error.code).toBe("ENOENT");
  expect(await handle.closed).toMatchObject({ code: "TRANSPORT", cause: error });
});

test("an abort destroys the source, and fails the handle unless it came before the call", async () => {
  const { handle } = scripted();
  const [first, source] = [new PassThrough(), new PassThrough()];
  await expect(handle.writeBody(4, first, { signal: AbortSignal.abort("early") })).rejects.toBe("early");
  expect([handle.canWrite, first.destroyed]).toEqual([true, true]);
  const controller = new AbortController();
  const sent = handle.writeBody(4, source, { signal: controller.signal });
  controller.abort("late");
  await expect(sent).rejects.toBe("late");
  expect([handle.canWrite, source.destroyed]).toEqual([false, true]);
});

test("a failure of the connection ends the wait for a silent source", async () => {
  const { handle, peer } = scripted();
  const source = new PassThrough();
  const sent = failure(handle.writeBody(4, source));
  await turn();
  peer.receiver.stopWrites(new Error("reset"));
  expect([(await sent).code, source.destroyed]).toEqual(["TRANSPORT", true]);
  peer.send("still readable\n");
  expect(await handle.read()).toBe("still readable");
});

test.each([
  [-1, [""], RangeError],
  [Infinity, [""], RangeError],
  [1, "a", TypeError],
  [1, undefined, TypeError],
])("a length of %p with the source %p is misuse, and leaves the handle usable", async (length, source, kind) => {
  const { handle } = scripted();
  await expect(handle.writeBody(length, source as never)).rejects.toThrow(kind);
  expect(handle.canWrite).toBe(true);
});

test("a body that is refused releases its source, whose own error goes unheard", async () => {
  const { handle } = scripted();
  await handle.close();
  const source = createReadStream("/no/such/file");
  expect(await failure(handle.writeBody(1, source))).toMatchObject({ code: "CLOSED" });
  await until(() => source.closed);
});

test("on a message transport, each piece is one message", async () => {
  const { handle, peer } = scripted({ override: { messages: true }, text: true });
  const pieces = ["€".repeat(30_000), "!"];
  await handle.writeBody(90_001, pieces);
  expect(peer.writes).toEqual(pieces);
});

describe("with timers", () => {
  useFakeClock();

  test("a silent source runs into the deadline, which fails the handle", async () => {
    const { handle } = scripted();
    const sent = failure(handle.writeBody(4, stalling(), { timeout: 50 }));
    await jest.advanceTimersByTimeAsync(50);
    expect(await sent).toMatchObject({ code: "TIMEOUT", recoverable: false, awaited: "the next piece of a body" });
    expect(await handle.closed).toBe(await sent);
  });

  test("a body above a new layer waits for an array below it as long as that makes progress", async () => {
    const { handle, peer } = scripted({ blocked: true });
    void handle.writeAll("raw", Array<Uint8Array>(4).fill(new Uint8Array(70_000)));
    handle.swapTransport((below) => below);
    const sent = handle.writeBody(1, ["!"], { timeout: 10 });
    for (let batch = 0; batch < 5; batch++) {
      await jest.advanceTimersByTimeAsync(8);
      peer.drain();
    }
    await sent;
    expect(peer.written).toHaveLength(280_001);
  });

  test("heartbeats rest until the body is through", async () => {
    const { handle, peer } = scripted({ writeIdleTimeout: 10, onWriteIdle: (idle) => idle.write("♥") });
    const source = new PassThrough();
    const sent = handle.writeBody(1, source);
    await jest.advanceTimersByTimeAsync(100);
    source.end("A");
    await sent;
    await jest.advanceTimersByTimeAsync(10);
    await handle.close();
    expect(peer.written).toBe("A♥");
  });
});
