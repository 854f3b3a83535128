import { type BadFrameError, Handle, open, within } from "framehandle";
import { resp } from "framehandle/protocols";
import { collect, isPending, until } from "../support/async.js";
import { bytes } from "../support/bytes.js";
import { ScriptedSink } from "./support/scripted-sink.js";
import { ScriptedSource } from "./support/scripted-source.js";

function scripted(messages = false) {
  const source = new ScriptedSource("lags", messages);
  return { source, handle: new Handle(source) };
}

test("discard drops all of a chunk whose head a peek has borrowed", async () => {
  const { source, handle } = scripted();
  source.offer("ab");
  source.offer("x".repeat(1000));
  await handle.peek("chunk", 5);
  handle.discard();
  expect([handle.buffered, handle.position]).toEqual([0, 1002]);
});

test("a frame behind long filler that spans two chunks is read without more input", async () => {
  const { source, handle } = scripted();
  const read = handle.read("json");
  source.offer(" ".repeat(10_000));
  source.offer(`${" ".repeat(15_000)}[]`);
  expect(await read).toEqual([]);
});

test("an empty message wakes a waiting read", async () => {
  const { source, handle } = scripted(true);
  const read = handle.read("message");
  source.offer("");
  expect(await read).toBe("");
});

test("a read whose signal has aborted is not served when the one before it leaves", async () => {
  const { source, handle } = scripted();
  const abort = new AbortController();
  source.offer("line\n");
  const reads = [handle.read("chunk", 100, { signal: abort.signal }), handle.read("line", { signal: abort.signal })];
  abort.abort("stop");
  expect(await Promise.allSettled(reads)).toEqual(Array(2).fill({ status: "rejected", reason: "stop" }));
  expect(await handle.read("line")).toBe("line");
});

test("bytes put back during a drop are read even if the input ends first", async () => {
  const { source, handle } = scripted();
  source.offer("too long");
  await expect(handle.read("line", { maxFrameSize: 2 })).rejects.toMatchObject({ code: "FRAME_TOO_LARGE" });
  handle.unread(bytes("back\n"));
  source.report((receiver) => receiver.end());
  await expect(handle.read("line")).rejects.toMatchObject({ code: "TRUNCATED" });
  expect(await handle.read("line")).toBe("back");
});

test("a swapped handle with nothing to send closes in good order after the peer has", async () => {
  const sink = new ScriptedSink(false);
  const handle = new Handle(sink);
  handle.swapTransport((below) => below);
  sink.receiver.stopWrites();
  await handle.close();
  expect([await handle.closed, [...sink.calls]]).toEqual([undefined, ["close"]]);
});

test("a flush rejects after a failed write and a swap", async () => {
  const sink = new ScriptedSink(false);
  const handle = new Handle(sink);
  sink.mode = "throws";
  await expect(handle.write("lost")).rejects.toMatchObject({ code: "TRANSPORT" });
  handle.swapTransport((below) => below);
  await expect(handle.flush()).rejects.toMatchObject({ code: "TRANSPORT" });
});

test("a body whose signal has aborted gives no piece when the read before it leaves", async () => {
  const { source, handle } = scripted();
  const abort = new AbortController();
  const { signal } = abort;
  const reads = [handle.read("line", { signal }), handle.body(9, { signal }).next()];
  source.offer("a");
  abort.abort("stop");
  expect(await Promise.allSettled(reads)).toEqual(Array(2).fill({ status: "rejected", reason: "stop" }));
});

test("an empty `rest` is read from every payload, not only the first", async () => {
  const handle = open(bytes("1:a,0:,0:,"));
  expect(await collect(handle.frames(within("netstring", "rest")))).toEqual([bytes("a"), bytes(""), bytes("")]);
});

test("bad RESP in a value that is being dropped has the same offset however it is cut", async () => {
  const check = async (...chunks: string[]) => {
    const handle = open(chunks, { maxFrameSize: 0 });
    await expect(handle.read(resp())).rejects.toMatchObject({ code: "FRAME_TOO_LARGE" });
    const { code, offset } = (await handle.read(resp()).catch((error: unknown) => error)) as BadFrameError;
    return { code, offset };
  };
  expect(await check("|1\r\n+a\r\n", ":1\r\nx")).toEqual(await check("|1\r\n+a\r\n:1\r\nx"));
});

test("a write that is within the low-water mark does not wait behind a `writeAll`", async () => {
  const sink = new ScriptedSink(true);
  const handle = new Handle(sink, { lowWaterMark: 4 });
  const all = handle.writeAll("raw", [new Uint8Array(65_534), new Uint8Array(2)].values());
  const write = handle.write("x");
  await until(() => sink.inFlight.length === 3);
  sink.drainOne();
  expect([await isPending(write), await isPending(all)]).toEqual([false, true]);
});

test("`ended` resolves for a caller who took it before a swap", async () => {
  const { source, handle } = scripted();
  const { ended } = handle;
  handle.swapTransport((below) => below);
  source.report((receiver) => receiver.end());
  await expect(ended).resolves.toBeUndefined();
});
