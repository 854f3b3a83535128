import { randomBytes } from "node:crypto";
import { PassThrough, Readable, Transform } from "node:stream";
import * as zlib from "node:zlib";
import { type Layer, open, pair } from "framehandle";
import { collect, isPending, sleep, until } from "../support/async.js";
import { bytes, text } from "../support/bytes.js";
import { afterTest, recorder, socketPair, webSocketPair } from "../support/sources.js";

const MiB = 1024 * 1024;
const boom = new Error("boom");
const flush = { flush: zlib.constants.Z_SYNC_FLUSH };
const conversation = (): Layer => ({ decode: zlib.createInflate(), encode: zlib.createDeflate(flush) });
const numbered = (count: number) => Array.from({ length: count }, (_, i) => `line ${i}`);

const KINDS = [
  ["zlib gzip", () => zlib.createGunzip(), () => zlib.createGzip(), zlib.gzipSync, zlib.gunzipSync],
  ["zlib deflate", () => zlib.createInflate(), () => zlib.createDeflate(), zlib.deflateSync, zlib.inflateSync],
  [
    "Web gzip",
    () => new DecompressionStream("gzip"),
    () => new CompressionStream("gzip"),
    zlib.gzipSync,
    zlib.gunzipSync,
  ],
  [
    "Web deflate",
    () => new DecompressionStream("deflate"),
    () => new CompressionStream("deflate"),
    zlib.deflateSync,
    zlib.inflateSync,
  ],
] as const;

describe.each(KINDS)("%s", (kind, decoder, encoder, pack, unpack) => {
  test.each([1, 7, Infinity])("is switched on in mid-stream, with chunks of %d bytes", async (size) => {
    const wire = Buffer.concat([bytes("plain\n"), pack(numbered(100).join("\n"))]);
    const handle = open(
      (function* () {
        for (let at = 0; at < wire.length; at += size) yield wire.subarray(at, at + size);
      })(),
    );
    expect(await handle.read("line")).toBe("plain");
    handle.layer({ decode: decoder() });
    expect(await collect(handle)).toEqual(numbered(100));
    expect(await handle.closed).toBeUndefined();
  });

  test("decodes a source that has ended already", async () => {
    const handle = open(pack("one\ntwo"));
    await handle.closed;
    handle.layer({ decode: decoder() });
    expect(await collect(handle)).toEqual(["one", "two"]);
  });

  test.each(["end", "close"] as const)("encodes after earlier writes, and %s sends the trailer", async (method) => {
    const { stream, written } = recorder();
    const handle = open(stream);
    void handle.write("line", "plain");
    handle.layer({ encode: encoder() });
    void handle.write("line", "packed");
    await handle[method]();
    expect(text(written().subarray(0, 6))).toBe("plain\n");
    expect(text(unpack(written().subarray(6)))).toBe("packed\n");
    expect(stream.writableFinished).toBe(true);
  });

  test("carries megabytes over a socket, and a reply after the half-close", async () => {
    const [near, far] = (await socketPair()).map((socket) => open(socket));
    for (const handle of [near, far]) handle.layer({ decode: decoder(), encode: encoder() });
    const payload = randomBytes(2 * MiB);
    void near.write(payload).then(() => near.end());
    expect(payload.equals(await far.read("rest"))).toBe(true);
    await far.write("line", "thanks");
    await far.close();
    expect(await collect(near)).toEqual(["thanks"]);
    expect(await Promise.all([near.closed, far.closed])).toEqual([undefined, undefined]);
  });

  test("holds a bomb back while nobody reads, and applies the frame limit to it", async () => {
    const handle = open(pack(Buffer.alloc(128 * MiB)), { maxFrameSize: 1000 });
    handle.layer({ decode: decoder() });
    await until(() => handle.buffered > 0);
    for (let seen = 0; seen < handle.buffered; await sleep(100)) seen = handle.buffered;
    // Node's DecompressionStream takes up to 64 KiB before it pushes back, and deflate expands 1,032-fold at most.
    expect(handle.buffered).toBeLessThan(kind.startsWith("zlib") ? MiB / 4 : 80 * MiB);
    await expect(handle.read("line")).rejects.toMatchObject({ code: "FRAME_TOO_LARGE" });
    handle.destroy();
  });

  test("fails on a cut-off stream, after the frames in it, however late they are read", async () => {
    const handle = open(pack(numbered(20_000).join("\n") + "\n", { finishFlush: flush.flush }), { highWaterMark: 100 });
    handle.layer({ decode: decoder() });
    await until(() => handle.buffered > 0);
    const lines: string[] = [];
    const reading = (async () => {
      for await (const line of handle) lines.push(line);
    })();
    await expect(reading).rejects.toMatchObject({
      code: "TRANSPORT",
      message: expect.stringMatching(/^Decoding/) as string,
    });
    expect(lines.filter((line, i) => line !== `line ${i}`)).toEqual([]);
    // Node's DecompressionStream withholds the output of the step that fails, which is at most 16 KiB.
    const missing = numbered(20_000).slice(lines.length + 1);
    if (kind.startsWith("zlib")) expect(lines.length).toBe(20_000);
    else expect(missing.join("\n").length).toBeLessThan(16 * 1024);
  });

  test("fails on corrupt input, after the frames before it", async () => {
    const [near, far] = pair();
    far.layer({ decode: decoder() });
    await near.write(pack("one\n", { finishFlush: flush.flush }));
    await until(() => far.buffered === 4);
    await near.write(new Uint8Array(10).fill(0xff));
    expect(await far.closed).toMatchObject({ code: "TRANSPORT" });
    expect(await far.read("line")).toBe("one");
    await expect(far.read("line")).rejects.toThrow(/^Decoding failed/);
  });

  test("reports a failure below as itself, after the frames before it", async () => {
    const handle = open(
      (function* () {
        yield pack("one\n", { finishFlush: flush.flush });
        throw boom;
      })(),
    );
    handle.layer({ decode: decoder() });
    expect(await handle.read("line")).toBe("one");
    await expect(handle.read("line")).rejects.toMatchObject({ code: "TRANSPORT", cause: boom });
  });

  test("holds writes back while the peer does not read, and rejects them when it dies", async () => {
    const [near, far] = pair();
    near.layer({ encode: encoder() });
    const write = near.write(randomBytes(2 * MiB));
    await until(() => far.buffered >= 64 * 1024);
    expect(await isPending(write)).toBe(true);
    far.destroy();
    await expect(write).rejects.toMatchObject({ code: "TRANSPORT" });
  });
});

describe("a conversation with sync flush", () => {
  test.each([
    ["memory", async () => pair()],
    ["TCP", async () => (await socketPair()).map((socket) => open(socket))],
    ["a WebSocket", async () => (await webSocketPair()).map((socket) => open(socket))],
  ])("goes back and forth over %s, and closes cleanly", async (_, connect) => {
    const [client, server] = await connect();
    void client.write("line", "COMPRESS");
    client.layer(conversation());
    void client.write("line", "first");
    expect(await server.read("line")).toBe("COMPRESS");
    server.layer(conversation());
    for (const next of ["second", "third"]) {
      await server.write("line", `got ${await server.read("line")}`);
      expect(await client.read("line")).toMatch(/^got (first|second)$/);
      await client.write("line", next);
    }
    await client.close();
    expect(await collect(server)).toEqual(["third"]);
    await server.close();
    expect(await client.closed).toBeUndefined();
  });

  test("resolves a write only once its bytes are below", async () => {
    const { stream, written } = recorder();
    const handle = open(stream);
    handle.layer({ encode: zlib.createDeflate(flush) });
    await handle.write("sent");
    expect(text(zlib.inflateSync(written(), { finishFlush: flush.flush }))).toBe("sent");
  });

  test("releases the source in good order after the peer has closed", async () => {
    const [near, far] = pair();
    for (const handle of [near, far]) handle.layer(conversation());
    await Promise.all([near.write("line", "a"), far.write("line", "b")]);
    await near.close();
    expect(await collect(far)).toEqual(["a"]);
    expect(await far.closed).toBeUndefined();
  });

  test("may be layered twice", async () => {
    const [near, far] = pair();
    for (const handle of [near, far, near, far]) handle.layer(conversation());
    await near.write("line", "deep");
    await near.end();
    expect(await collect(far)).toEqual(["deep"]);
  });
});

describe("any layer", () => {
  test("leaves the side without a transform as it is", async () => {
    const [near, far] = pair();
    near.layer({ encode: zlib.createDeflate(flush) });
    far.layer({ decode: zlib.createInflate() });
    await Promise.all([near.write("line", "packed"), far.write("line", "plain")]);
    expect([await far.read("line"), await near.read("line")]).toEqual(["packed", "plain"]);
  });

  test("ends the input where the decoder's output ends", async () => {
    const [near, far] = pair();
    far.layer({ decode: zlib.createInflate() });
    await near.write(Buffer.concat([zlib.deflateSync("one\n"), bytes("behind the end")]));
    expect(await collect(far)).toEqual(["one"]);
    await far.write("line", "still writing");
    expect(await near.read("line")).toBe("still writing");
  });

  test.each([
    ["Node", () => new Transform({ transform: (_, __, done) => done(boom) })],
    ["Web", () => new TransformStream<Uint8Array, Uint8Array>({ transform: () => Promise.reject(boom) })],
  ])("stops only the writes when a %s encoder fails", async (_, encoder) => {
    const [near, far] = pair();
    near.layer({ encode: encoder() });
    await expect(near.write("x")).rejects.toMatchObject({ code: "TRANSPORT", cause: boom });
    await far.write("line", "readable");
    expect(await near.read("line")).toBe("readable");
  });

  test("rejects a write if the encoder gives something other than bytes", async () => {
    const [near] = pair();
    near.layer({ encode: new Transform({ readableObjectMode: true, transform: (_, __, done) => done(null, 7) }) });
    await expect(near.write("x")).rejects.toMatchObject({ code: "TRANSPORT", cause: { name: "TypeError" } });
  });

  test.each(["close", "destroy"] as const)("releases its transforms and the source at a %s", async (method) => {
    const [source, decode, encode] = [new PassThrough(), new PassThrough(), new PassThrough()];
    const handle = open(source);
    handle.layer({ decode, encode });
    expect(handle.source).toBe(source);
    await handle[method]();
    expect([source, decode, encode].map((stream) => stream.destroyed)).toEqual([true, true, true]);
  });

  test("cannot be detached", async () => {
    const [near] = pair();
    near.layer({ decode: new PassThrough() });
    await expect(near.detach()).rejects.toThrow(TypeError);
  });

  const shared = new PassThrough();
  test.each([
    undefined,
    {},
    zlib.createGunzip(),
    { decode: null },
    { decode: zlib.createGunzip },
    { decode: Readable.from([]) },
    { decode: new PassThrough().end() },
    { decode: new PassThrough(), encode: "gzip" },
    { decode: shared, encode: shared },
  ])("that is no good is a TypeError, and the handle goes on as before (%#)", async (layer) => {
    const [near, far] = pair();
    await far.write("line", "unread");
    expect(() => near.layer(layer as never)).toThrow(TypeError);
    expect(await near.read("line")).toBe("unread");
  });
});

test("a DecompressionStream's failure says what is wrong, as a layer and as a source", async () => {
  const layered = open(bytes("not gzip"));
  layered.layer({ decode: new DecompressionStream("gzip") });
  const piped = open(new Blob(["not gzip"]).stream().pipeThrough(new DecompressionStream("gzip")));
  for (const handle of [layered, piped]) await expect(handle.read("line")).rejects.toThrow(/failed: \S/);
});

test("a conversation needs no timer to be advanced", async () => {
  jest.useFakeTimers({ doNotFake: ["nextTick"] });
  afterTest(() => jest.useRealTimers());
  const [client, server] = pair();
  client.layer(conversation());
  server.layer(conversation());
  await client.write("line", "ping");
  await client.end();
  expect(await collect(server)).toEqual(["ping"]);
  await server.close();
  expect(await collect(client)).toEqual([]);
});
