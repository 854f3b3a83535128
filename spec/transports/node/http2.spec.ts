import { once } from "node:events";
import * as http2 from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { open } from "framehandle";
import { collect, until } from "../../support/async.js";
import { text } from "../../support/bytes.js";
import { afterTest, event, readToEnd } from "../../support/sources.js";

const { NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR } = http2.constants;
const failure = { code: "TRANSPORT" };
const ignore = () => undefined;

/** Both ends of one stream. With `compatible`, the server's comes with a request and a response. */
async function exchange(method: string, compatible = false) {
  const server = http2.createServer(compatible ? ignore : undefined);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const session = http2.connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`).on("error", ignore);
  afterTest(() => [session.destroy(), server.close()]);
  const client = session.request({ ":method": method }).on("error", ignore);
  const messages = new Promise<[http2.Http2ServerRequest, http2.Http2ServerResponse]>((resolve) => {
    if (compatible) server.on("request", (...both) => resolve(both));
  });
  const [[socket], [stream]] = (await Promise.all([once(server, "connection"), once(server, "stream")])) as [
    [Socket],
    [http2.ServerHttp2Stream],
  ];
  return { client, session, socket, stream: stream.on("error", ignore), messages };
}

type Exchange = Awaited<ReturnType<typeof exchange>>;

describe.each([1, 65_536])("with a high-water mark of %d", (highWaterMark) => {
  test.each<[string, (ends: Exchange) => unknown]>([
    ["a lost connection", ({ socket }) => socket.destroy()],
    ["the server's stream.destroy()", ({ stream }) => stream.destroy()],
    ["the server's stream.destroy(error)", ({ stream }) => stream.destroy(new Error("boom"))],
    ["the server's session.destroy()", ({ stream }) => stream.session!.destroy()],
    ["our own session.destroy()", ({ session }) => session.destroy()],
  ])("a download that is cut by %s fails after its whole lines", async (_, cut) => {
    const ends = await exchange("GET");
    const handle = open(ends.client, { highWaterMark });
    ends.stream.write("one\n");
    await until(() => handle.buffered === 4);
    ends.stream.write("two\nthr");
    await until(() => handle.buffered + ends.client.readableLength === 11);
    cut(ends);
    await until(() => ends.client.closed);
    expect([await handle.read("line"), await handle.read("line")]).toEqual(["one", "two"]);
    await expect(handle.read("line")).rejects.toMatchObject(failure);
  });

  test("a download that was whole before its connection was lost ends cleanly", async () => {
    const { client, stream, socket, session } = await exchange("GET");
    const handle = open(client, { highWaterMark });
    stream.write("one\n");
    await until(() => handle.buffered === 4);
    stream.end("two");
    await until(() => client.closed);
    socket.destroy();
    await event(session, "close");
    expect(await collect(handle)).toEqual(["one", "two"]);
  });

  test.each([false, true])("an upload that its client drops fails (compatibility API: %s)", async (compatible) => {
    const { client, stream, messages } = await exchange("POST", compatible);
    const handle = open(compatible ? (await messages)[0] : stream, { highWaterMark });
    client.write("one\ntw");
    await until(() => handle.buffered === 6);
    client.destroy();
    await until(() => stream.closed);
    expect(await handle.read("line")).toBe("one");
    await expect(handle.read("line")).rejects.toMatchObject(failure);
  });
});

test.each([false, true])(
  "a request that came whole before it was opened is read (compatibility API: %s)",
  async (compatible) => {
    const { client, stream, messages } = await exchange("POST", compatible);
    client.end("one\n");
    await until(() => stream.state.remoteClose);
    expect(await collect(open(compatible ? (await messages)[0] : stream))).toEqual(["one"]);
  },
);

test.each(["whole", "cut off"])(
  "a paused request gives all that came before a reset, when that was %s",
  async (state) => {
    const { client, stream, messages } = await exchange("POST", true);
    const [request] = await messages;
    const handle = open(request, { highWaterMark: 1 });
    let sent = 0;
    while (stream.readableLength === 0) {
      client.write(`${"x".repeat(9999)}\n`);
      sent += 10_000;
      await until(() => handle.buffered + request.readableLength + stream.readableLength === sent);
    }
    if (state === "whole") client.end();
    await until(() => state !== "whole" || stream.state.remoteClose);
    client.destroy(new Error("boom"));
    await event(stream, "close");
    expect(await handle.read("chunk", sent)).toHaveLength(sent);
    await expect(handle.read("line")).rejects.toMatchObject({
      code: state === "whole" ? "END_OF_STREAM" : "TRANSPORT",
    });
  },
);

test("a request without a body is an empty input", async () => {
  const { stream } = await exchange("GET");
  expect(await collect(open(stream))).toEqual([]);
});

test.each([undefined, new Error("boom")])("destroy(%s) in the midst of a body resets the stream", async (reason) => {
  const { client, stream } = await exchange("GET");
  const handle = open(stream);
  await handle.write("half");
  handle.destroy(reason);
  await event(client.resume(), "close");
  expect(client.rstCode).toBe(NGHTTP2_INTERNAL_ERROR);
});

test("closing a download cancels it, which is no error for the server", async () => {
  const { client, stream } = await exchange("GET");
  stream.write("one\n");
  const handle = open(client);
  await handle.read("line");
  await handle.close();
  await once(stream.resume(), "close");
  expect(stream.rstCode).toBe(NGHTTP2_CANCEL);
});

test.each(["ended", "open"])("close sends the trailers, and ends the stream of a request that is %s", async (state) => {
  const { client, stream } = await exchange("POST");
  stream.respond({}, { waitForTrailers: true });
  stream.on("wantTrailers", () => stream.sendTrailers({ "grpc-status": "0" }));
  if (state === "ended") client.end();
  const arrived = Promise.all([readToEnd(client), once(client, "trailers"), once(client, "close")]);
  const handle = open(stream);
  await handle.write("line", "done");
  await handle.close();
  const [body, trailers] = await arrived;
  expect([text(body), trailers, client.rstCode]).toMatchObject(["done\n", { 0: { "grpc-status": "0" } }, 0]);
});

test("a response's trailers leave", async () => {
  const { client, messages } = await exchange("GET", true);
  const [readable, writable] = await messages;
  writable.addTrailers({ sum: "1" });
  const handle = open({ readable, writable });
  await handle.write("line", "done");
  await handle.close();
  expect(await once(client.resume(), "trailers")).toMatchObject({ 0: { sum: "1" } });
});

test.each([
  ["GET", false],
  ["GET", true],
  ["HEAD", true],
])("closing before any write answers a %s (compatibility API: %s)", async (method, compatible) => {
  const { client, stream, messages } = await exchange(method, compatible);
  await open(compatible ? (await messages)[1] : stream).close();
  expect(await once(client, "response")).toMatchObject({ 0: { ":status": 200 } });
});

test("a client reads a whole reply that came before its request was over", async () => {
  const { client, stream } = await exchange("POST");
  const [ours, theirs] = [open(client), open(stream)];
  await theirs.write("line", "enough");
  await theirs.close();
  await event(client, "close");
  expect(await collect(ours)).toEqual(["enough"]);
  expect(await ours.closed).toBeUndefined();
  await expect(ours.write("more")).rejects.toMatchObject(failure);
});
