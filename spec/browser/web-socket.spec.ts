import { once } from "node:events";
import type { HandleOptions } from "framehandle";
import { type WebSocket as Peer, WebSocketServer } from "ws";
import { until } from "../support/async.js";
import { describeInChromium, type PageLibrary, useSite } from "../support/chromium.js";

declare const fh: PageLibrary;
declare const WebSocketStream: new (url: string) => { opened: Promise<ReadableWritablePair<string, Uint8Array>> };

describeInChromium("a browser's WebSocket", (tab) => {
  const site = useSite(tab);
  const server = new WebSocketServer({ server: site.server });
  const url = () => site.origin.replace("http", "ws");
  const accept = async () => (await once(server, "connection"))[0] as Peer;
  afterEach(() => server.clients.forEach((peer) => peer.terminate()));

  async function dial(options: Pick<HandleOptions, "maxReadBuffer"> = {}) {
    const accepted = accept();
    const client = await tab.page.evaluateHandle(([url, options]) => fh.open(new WebSocket(url), options), [
      url(),
      options,
    ] as const);
    return { client, peer: await accepted };
  }

  test("sends each write as one message, also while it is connecting", async () => {
    const messages: unknown[] = [];
    server.once("connection", (peer) =>
      peer.on("message", (data: Buffer, binary) => messages.push([data.toString(), binary])),
    );
    await tab.page.evaluate(async (url) => {
      const handle = fh.open(new WebSocket(url));
      await Promise.all([
        handle.write("line", "a"),
        handle.write("line", "é", { text: true }),
        handle.write("message", ""),
        handle.write("message", Uint8Array.of(0x61, 0x62, 0x63).subarray(1, 2)),
      ]);
    }, url());
    await until(() => messages.length === 4);
    expect(messages).toEqual([
      ["a\n", true],
      ["é\n", false],
      ["", false],
      ["b", true],
    ]);
  });

  test("reads a large binary message before the short text one behind it", async () => {
    const { client, peer } = await dial();
    peer.send(Buffer.alloc(8 << 20, 7));
    peer.send("short");
    peer.close(1000);
    const messages = await client.evaluate(async (handle) =>
      (await fh.collect(handle.frames("message"))).map((message) =>
        typeof message === "string" ? message : [message.length, message.every((byte) => byte === 7)],
      ),
    );
    expect(messages).toEqual([[8 << 20, true], "short"]);
  });

  test("reports an abnormal close with its code and reason, after the frames received", async () => {
    const { client, peer } = await dial();
    peer.send("one\ntw");
    peer.send(Buffer.from("o\n"));
    peer.close(4001, "token expired");
    const outcome = await client.evaluate(async (handle) => {
      await handle.ended;
      const lines: string[] = [];
      return { error: await fh.failure(fh.collect(handle, lines)), lines };
    });
    expect(outcome).toMatchObject({
      lines: ["one", "two"],
      error: { name: "TransportError", code: 4001, reason: "token expired" },
    });
  });

  test("rejects a waiting read, and a write held by a stalled peer, when the connection drops", async () => {
    const { client, peer } = await dial();
    peer.pause();
    const waiting = await client.evaluateHandle(async (handle) => {
      await fh.writeUntilHeld(handle, 1 << 20);
      return { outcomes: Promise.all([handle.read(), handle.write(new Uint8Array(8 << 20))].map(fh.failure)) };
    });
    peer.terminate();
    expect(await waiting.evaluate(({ outcomes }) => outcomes)).toMatchObject([
      { name: "TransportError", code: 1006 },
      { name: "TransportError" },
    ]);
  });

  test("resolves a write that the peer answers by closing, also in a tab whose timers are throttled", async () => {
    const { client, peer } = await dial();
    peer.pause();
    const exchange = await client.evaluateHandle(async (handle) => {
      const setTimeout = window.setTimeout.bind(window);
      Object.assign(window, { setTimeout: (run: () => void) => setTimeout(run, 1000) });
      const written = handle.write("netstring", new Uint8Array(12 << 20));
      return { reply: written.then(() => handle.read()) };
    });
    peer.once("message", () => {
      peer.send("stored\n");
      peer.close(1000);
    });
    peer.resume();
    expect(await exchange.evaluate(({ reply }) => reply)).toBe("stored");
  });

  test("cannot pause, so it fails past maxReadBuffer", async () => {
    const { client, peer } = await dial({ maxReadBuffer: 1000 });
    for (let count = 0; count < 3; count++) peer.send(Buffer.alloc(600));
    const outcome = await client.evaluate(async (handle) => [handle.capabilities.pause, (await handle.closed)?.name]);
    expect(outcome).toEqual([false, "BufferOverflowError"]);
  });

  test.each([
    ["close", 1000],
    ["destroy", 4000],
  ] as const)("%s() reaches the peer as code %d", async (method, code) => {
    const { client, peer } = await dial();
    const closed = once(peer, "close");
    await client.evaluate(async (handle, method) => {
      await handle.write("line", "hello");
      await handle[method]();
    }, method);
    expect((await closed)[0]).toBe(code);
  });

  test("works as the stream pair of a WebSocketStream, with text and binary messages", async () => {
    server.once("connection", (peer) =>
      peer.once("message", (data: Buffer) => {
        peer.send("text, ");
        peer.send(data);
        peer.close(1000);
      }),
    );
    const lines = await tab.page.evaluate(async (url) => {
      const handle = fh.open(await new WebSocketStream(url).opened);
      await handle.write("line", "binary");
      return fh.collect(handle);
    }, url());
    expect(lines).toEqual(["text, binary"]);
  });
});
