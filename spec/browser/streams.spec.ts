import { once } from "node:events";
import { describeInChromium, type PageLibrary, useSite } from "../support/chromium.js";

declare const fh: PageLibrary;

describeInChromium("a browser's streams", (tab) => {
  const site = useSite(tab);

  // Not every browser can iterate a ReadableStream.
  beforeEach(() =>
    tab.page.evaluate(() => {
      for (const key of [Symbol.asyncIterator, "values"]) Reflect.deleteProperty(ReadableStream.prototype, key);
    }),
  );

  async function fetchBody(type: string) {
    const responding = site.nextResponse();
    const opening = tab.page.evaluateHandle(async () => fh.open((await fetch("/body")).body!));
    const response = await responding;
    response.writeHead(200, { "Content-Type": type, "Cache-Control": "no-store" }).flushHeaders();
    return { body: await opening, response };
  }

  describe("a fetch body", () => {
    test("gives NDJSON values as they arrive, cut inside a character", async () => {
      const { body, response } = await fetchBody("application/x-ndjson");
      const wire = Buffer.from('{"n":1}\n\n"€"\n{"last":true}');
      response.write(wire.subarray(0, 11));
      expect(await body.evaluate((handle) => handle.read("ndjson"))).toEqual({ n: 1 });
      response.end(wire.subarray(11));
      expect(await body.evaluate((handle) => fh.collect(handle.frames("ndjson")))).toEqual(["€", { last: true }]);
    });

    test("gives server-sent events as they arrive, and keeps the last id", async () => {
      const { body, response } = await fetchBody("text/event-stream");
      response.write(": hello\r\nevent: tick\r\nid: 7\r\ndata: a\r\ndata: b\r\n\r\nda");
      expect(await body.evaluate((handle) => handle.read(fh.sse()))).toEqual({ event: "tick", id: "7", data: "a\nb" });
      response.end("ta: c\n\n");
      const rest = await body.evaluate((handle) => fh.collect(handle.frames(fh.sse())));
      expect(rest).toEqual([{ event: "message", id: "7", data: "c" }]);
    });

    test("that is cut off is TransportError, and its half line is not delivered", async () => {
      const { body, response } = await fetchBody("application/x-ndjson");
      response.write("1\n23");
      await tab.page.waitForFunction((handle) => handle.buffered === 4, body);
      response.destroy();
      const outcomes = await body.evaluate(async (handle) => [
        await handle.read("ndjson"),
        await fh.failure(handle.read("ndjson")),
      ]);
      expect(outcomes).toMatchObject([1, { name: "TransportError" }]);
    });

    test("is cancelled by close()", async () => {
      const { body, response } = await fetchBody("text/event-stream");
      const closed = once(response, "close");
      await body.evaluate((handle) => handle.close());
      await closed;
      expect(response.writableEnded).toBe(false);
    });
  });

  describe("decodeStream on a fetch body", () => {
    async function fetchThrough(format: "ndjson" | "sse") {
      const responding = site.nextResponse();
      const opening = tab.page.evaluateHandle(async (format) => {
        const stage = fh.decodeStream<unknown>(format === "sse" ? fh.sse() : fh.ndjson());
        return (await fetch("/body")).body!.pipeThrough(stage).getReader();
      }, format);
      const response = await responding;
      response.writeHead(200, { "Content-Type": "text/event-stream", "Cache-Control": "no-store" }).flushHeaders();
      const reader = await opening;
      const next = () => reader.evaluate((reader) => reader.read());
      return { reader, response, next, failure: () => reader.evaluate((reader) => fh.failure(reader.read())) };
    }

    test("gives events as they arrive, and then ends", async () => {
      const { response, next } = await fetchThrough("sse");
      const wire = Buffer.from("data: a\n\ndata: €\n\n");
      response.write(wire.subarray(0, 16));
      expect(await next()).toMatchObject({ value: { data: "a" } });
      response.end(wire.subarray(16));
      expect([await next(), await next()]).toMatchObject([{ value: { data: "€" } }, { done: true }]);
    });

    test("gives the frames before a bad one, and then cancels the request", async () => {
      const { response, next, failure } = await fetchThrough("ndjson");
      const closed = once(response, "close");
      response.write("1\nnull\nx\n");
      expect([await next(), await next()]).toMatchObject([{ value: 1 }, { value: null }]);
      expect(await failure()).toMatchObject({ name: "BadFrameError" });
      await closed;
    });

    test("passes on a lost connection, after the whole frames", async () => {
      const { response, next, failure } = await fetchThrough("ndjson");
      response.write("1\n2\n34");
      await next();
      response.destroy();
      expect([await next(), await failure()]).toMatchObject([{ value: 2 }, { name: "TypeError" }]);
    });

    test("passes a cancel on to the request", async () => {
      const { reader, response } = await fetchThrough("ndjson");
      const closed = once(response, "close");
      await reader.evaluate((reader) => reader.cancel());
      await closed;
      expect(response.writableEnded).toBe(false);
    });
  });

  test("encodeStream makes a body", async () => {
    const body = await tab.page.evaluate(() => {
      const lines = new Blob(["a\né"]).stream().pipeThrough(fh.decodeStream("line"));
      return new Response(lines.pipeThrough(fh.encodeStream("netstring"))).text();
    });
    expect(body).toBe("1:a,2:é,");
  });

  describe("a pair shaped like a Web Serial port", () => {
    /** A device that gives a byte stream, and answers each command one byte at a time. This runs in the page. */
    function modem() {
      let line: ReadableByteStreamController;
      const say = (text: string) => new TextEncoder().encode(text).forEach((byte) => line.enqueue(Uint8Array.of(byte)));
      return {
        readable: new ReadableStream({ type: "bytes", start: (controller) => void (line = controller) }),
        writable: new WritableStream<Uint8Array>({ write: (chunk) => say(`${new TextDecoder().decode(chunk)}OK\r\n`) }),
        say,
        unplug: () => line.error(new DOMException("The device has been lost.", "NetworkError")),
      };
    }

    test("holds a conversation, and close() unlocks both streams so that the port can close", async () => {
      const port = await tab.page.evaluateHandle(modem);
      const outcome = await port.evaluate(async (port) => {
        const handle = fh.open(port, { codecs: { line: fh.line({ eol: "\r\n" }) } });
        await handle.write("line", "ATZ");
        const lines = [await handle.read("line"), await handle.read("line")];
        const waiting = fh.failure(handle.read("line"));
        await handle.close();
        return [lines, (await waiting).name, port.readable.locked, port.writable.locked];
      });
      expect(outcome).toEqual([["ATZ", "OK"], "ClosedError", false, false]);
    });

    test("can be opened again after detach(), with no byte lost", async () => {
      const port = await tab.page.evaluateHandle(modem);
      const lines = await port.evaluate(async (port) => {
        const first = fh.open(port);
        port.say("one\ntwo and ");
        const one = await first.read();
        const unread = await first.detach();
        port.say("a half\n");
        const second = fh.open(port);
        second.unread(unread);
        return [one, await second.read()];
      });
      expect(lines).toEqual(["one", "two and a half"]);
    });

    test("reports a lost device as TransportError, and unlocks both streams", async () => {
      const port = await tab.page.evaluateHandle(modem);
      const outcome = await port.evaluate(async (port) => {
        const handle = fh.open(port);
        const waiting = fh.failure(handle.read());
        port.unplug();
        const { cause } = (await handle.closed)!;
        return [(await waiting).name, (cause as Error).name, port.readable.locked, port.writable.locked];
      });
      expect(outcome).toEqual(["TransportError", "NetworkError", false, false]);
    });
  });

  test("a gzipped Blob is read through a layer", async () => {
    const lines = await tab.page.evaluate(async () => {
      const packed = new Blob(["one\ntwo"]).stream().pipeThrough(new CompressionStream("gzip"));
      const handle = fh.open(new Blob(["gzip\n", await new Response(packed).blob()]).stream());
      const header = await handle.read();
      handle.layer({ decode: new DecompressionStream("gzip") });
      return fh.collect(handle, [header]);
    });
    expect(lines).toEqual(["gzip", "one", "two"]);
  });
});
