import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, createWriteStream, readFileSync, writeFileSync } from "node:fs";
import {
  Agent,
  createServer,
  type IncomingMessage,
  request,
  type RequestListener,
  type ServerResponse,
} from "node:http";
import * as http2 from "node:http2";
import { type AddressInfo, connect } from "node:net";
import { Duplex, PassThrough, Readable, Writable } from "node:stream";
import { open } from "framehandle";
import { collect, isPending, turn, until } from "../../support/async.js";
import { bytes, hex, text } from "../../support/bytes.js";
import { afterTest, event, listenerCounts, readToEnd, recorder, scratchPath } from "../../support/sources.js";

const boom = new Error("boom");
const failure = { code: "TRANSPORT", cause: boom };
const manual = () => new Readable({ read: () => undefined });

describe("a file", () => {
  test("is read to its last, unterminated line, and then released", async () => {
    const path = scratchPath("lines");
    const lines = Array.from({ length: 50_000 }, (_, i) => `línea ${i}`);
    writeFileSync(path, lines.join("\n"));
    const stream = createReadStream(path);
    const handle = open(stream);
    expect(handle.capabilities.write).toBe(false);
    expect((await collect(handle)).join()).toBe(lines.join());
    await until(() => stream.closed);
  });

  test("is complete once close resolves", async () => {
    const path = scratchPath("out");
    const handle = open(createWriteStream(path));
    void handle.write("line", "one");
    void handle.write("line", "two");
    await handle.close();
    expect(readFileSync(path, "utf8")).toBe("one\ntwo\n");
  });

  test("that is missing fails however late the first read comes", async () => {
    const handle = open(createReadStream(scratchPath("missing")));
    await handle.closed;
    await expect(handle.read("line")).rejects.toMatchObject({ code: "TRANSPORT", cause: { code: "ENOENT" } });
  });

  test("that cannot be created rejects the write", async () => {
    const handle = open(createWriteStream(scratchPath("no/folder")));
    await expect(handle.write("line", "x")).rejects.toMatchObject({ code: "TRANSPORT", cause: { code: "ENOENT" } });
  });

  test("is released by a close before its end", async () => {
    const path = scratchPath("long");
    writeFileSync(path, "line\n".repeat(100_000));
    const stream = createReadStream(path);
    const handle = open(stream);
    await handle.read("line");
    await handle.close();
    await until(() => stream.closed);
  });
});

describe("a readable", () => {
  test.each(["utf8", "latin1", "hex", "base64", "utf16le"] as const)(
    "set to %s still gives its bytes",
    async (name) => {
      const stream = manual().setEncoding(name);
      for (const piece of ["c3", "a9 41", "00"]) stream.push(hex(piece));
      stream.push(null);
      expect(await open(stream).read("rest")).toEqual(hex("c3a94100"));
    },
  );

  test("in object mode may give strings, and nothing else but bytes", async () => {
    const handle = open(Readable.from(["é\n", { not: "bytes" }]));
    expect(await handle.read("line")).toBe("é");
    await expect(handle.read("line")).rejects.toThrow(/Uint8Array or a string/);
  });

  test("that was paused flows", async () => {
    expect(await collect(open(Readable.from(["a\n"]).pause()))).toEqual(["a"]);
  });

  test("that has ended is an empty input", async () => {
    const stream = Readable.from([]);
    await event(stream.resume(), "close");
    expect(await collect(open(stream))).toEqual([]);
  });

  test.each(["before", "after"])("that failed is salvaged, %s its error event", async (when) => {
    const stream = manual();
    stream.push("one\n");
    stream.destroy(boom);
    if (when === "after") await event(stream, "error");
    const handle = open(stream);
    expect(await handle.read("line")).toBe("one");
    await expect(handle.read("line")).rejects.toMatchObject(failure);
  });

  test.each(["before", "after"])("that is destroyed %s it is opened has failed, not ended", async (when) => {
    const stream = manual();
    stream.push("half");
    if (when === "before") stream.destroy();
    const handle = open(stream);
    stream.destroy();
    await expect(handle.read("line")).rejects.toThrow(/closed before its end/);
    expect(handle.buffered).toBe(4);
  });

  test("that someone else resumes is paused again", async () => {
    const stream = new Readable({ read: () => stream.push("x".repeat(100)) });
    const handle = open(stream, { highWaterMark: 100 });
    await until(() => handle.buffered === 100);
    stream.resume();
    await until(() => handle.buffered > 100);
    await turn();
    expect(handle.buffered).toBe(200);
  });

  test("that is detached at once can be opened again", async () => {
    const stream = Readable.from(["a\n", "b\n"]);
    expect(await open(stream).detach()).toEqual(bytes(""));
    await turn();
    expect(listenerCounts(stream)).toEqual({});
    expect(await collect(open(stream))).toEqual(["a", "b"]);
  });

  test("keeps only a listener for late errors after a destroy", async () => {
    const stream = new Readable({ read: () => undefined, destroy: (_, done) => done(boom) });
    open(stream).destroy();
    expect(listenerCounts(stream)).toEqual({ error: 1 });
    await event(stream, "close");
  });
});

describe("a writable", () => {
  test("has no input", async () => {
    await expect(open(recorder().stream).read("line")).rejects.toMatchObject({ code: "END_OF_STREAM" });
  });

  test("holds a write until it has called back", async () => {
    let finish: (() => void) | undefined;
    const write = open(new Writable({ write: (_, __, done) => void (finish = done) })).write("x");
    expect(await isPending(write)).toBe(true);
    finish?.();
    await write;
  });

  test.each([
    ["at once", (done: (error: Error) => void) => done(boom)],
    ["later", (done: (error: Error) => void) => void setImmediate(done, boom)],
  ])("that fails %s rejects the write", async (_, fail) => {
    const handle = open(new Writable({ write: (_, __, done) => fail(done) }));
    await expect(handle.write("x")).rejects.toMatchObject(failure);
    await handle.close();
  });

  test("that fails to finish rejects close", async () => {
    const handle = open(new Writable({ write: (_, __, done) => done(), final: (done) => done(boom) }));
    await handle.write("x");
    await expect(handle.close()).rejects.toMatchObject(failure);
  });

  test("that never finishes is destroyed at close's deadline", async () => {
    const stream = new Writable({ write: (_, __, done) => done(), final: () => undefined });
    const handle = open(stream);
    await handle.write("x");
    await expect(handle.close({ timeout: 5 })).rejects.toMatchObject({ code: "TIMEOUT" });
    expect(stream.destroyed).toBe(true);
  });

  test.each(["end", "destroy"] as const)("refuses writes if it is opened after its %s", async (method) => {
    const { stream } = recorder();
    stream[method]();
    await event(stream, "close");
    const handle = open(stream);
    await expect(handle.write("x")).rejects.toMatchObject({ code: "TRANSPORT" });
    await handle.close();
  });

  test("is not ended by detach", async () => {
    const { stream, written } = recorder();
    const handle = open(stream);
    void handle.write("one ");
    await handle.detach();
    expect(listenerCounts(stream)).toEqual({});
    stream.write("two");
    expect(text(written())).toBe("one two");
  });
});

describe("a duplex", () => {
  test("whose writable side has ended is read-only", async () => {
    const handle = open(new PassThrough().end("one\ntwo"));
    expect(handle.capabilities.write).toBe(false);
    expect(await collect(handle)).toEqual(["one", "two"]);
  });

  test("is finished and then destroyed by close", async () => {
    const stream = new Duplex({ read: () => undefined, write: (_, __, done) => done() });
    await open(stream).close();
    expect([stream.writableFinished, stream.destroyed]).toEqual([true, true]);
  });

  test("that closes after its end stops writes, in good order", async () => {
    const stream = new Duplex({ read: () => stream.push(null), write: (_, __, done) => done() });
    const handle = open(stream);
    await handle.ended;
    stream.destroy();
    expect(await handle.closed).toBeUndefined();
    await expect(handle.write("x")).rejects.toMatchObject({ code: "TRANSPORT" });
  });
});

describe("{ readable, writable }", () => {
  test("reads on after the writable has failed", async () => {
    const readable = manual();
    const handle = open({ readable, writable: new Writable({ write: (_, __, done) => done(boom) }) });
    await expect(handle.write("x")).rejects.toMatchObject(failure);
    readable.push("still here\n");
    readable.push(null);
    expect(await collect(handle)).toEqual(["still here"]);
    expect(await handle.closed).toMatchObject(failure);
  });

  test("destroys the writable when the readable fails", async () => {
    const [readable, writable] = [manual(), recorder().stream];
    const handle = open({ readable, writable });
    readable.destroy(boom);
    expect(await handle.closed).toMatchObject(failure);
    expect(writable.destroyed).toBe(true);
  });

  test("may mix Web and Node streams", async () => {
    const { stream, written } = recorder();
    const handle = open({ readable: new Blob(["in\n"]).stream(), writable: stream });
    await handle.write("line", await handle.read("line"));
    await handle.close();
    expect(text(written())).toBe("in\n");
  });

  test("with one duplex on both sides is that duplex", async () => {
    const stream = new PassThrough();
    const handle = open({ readable: stream, writable: stream });
    await handle.write("line", "echo");
    expect(await handle.read("line")).toBe("echo");
    expect(stream.listenerCount("error")).toBe(1);
  });

  test("with only a writable leaves the other side to its own reader", async () => {
    const writable = new PassThrough();
    const handle = open({ writable });
    await handle.write("kept");
    await handle.close();
    expect(text(await readToEnd(writable))).toBe("kept");
  });

  test("with only a child's stdout is read-only, and loses nothing when the child exits first", async () => {
    const child = spawn(process.execPath, ["-e", "process.stdout.write('line\\n'.repeat(5000) + 'last')"]);
    const handle = open({ readable: child.stdout }, { highWaterMark: 16 });
    await once(child, "exit");
    expect(await collect(handle)).toEqual([...Array<string>(5000).fill("line"), "last"]);
  });
});

describe("HTTP", () => {
  async function serve(listener: RequestListener) {
    const server = createServer(listener);
    await once(server.listen(0, "127.0.0.1"), "listening");
    afterTest(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  test("requests and responses carry frames, on both sides", async () => {
    const url = await serve((readable, writable) => {
      const handle = open({ readable, writable });
      void collect(handle)
        .then((lines) => handle.write("line", lines.join("+")))
        .then(() => handle.close());
    });
    const outgoing = request(url, { method: "POST", agent: false });
    const responded = once(outgoing, "response");
    const upload = open(outgoing);
    await upload.writeAll("line", ["a", "b"]);
    await upload.close();
    const [response] = (await responded) as [IncomingMessage];
    expect(await collect(open(response))).toEqual(["a+b"]);
  });

  test("a blocked write to a response rejects when the client leaves", async () => {
    let write: Promise<unknown> | undefined;
    const url = await serve((_, response) => {
      write = open(response).write(new Uint8Array(32 * 1024 * 1024));
    });
    const outgoing = request(url, { agent: false }).end();
    const [response] = (await once(outgoing, "response")) as [IncomingMessage];
    response.destroy();
    await expect(write).rejects.toMatchObject({ code: "TRANSPORT" });
  });

  async function exchange(agent: Agent | false = false) {
    let arrive: (response: ServerResponse) => void;
    const arrived = new Promise<ServerResponse>((resolve) => (arrive = resolve));
    const url = await serve((_, response) => arrive(response));
    const outgoing = request(url, { method: "POST", agent }).on("error", () => undefined);
    outgoing.flushHeaders();
    return { outgoing, response: await arrived };
  }

  const messages = {
    async "a request"() {
      const { outgoing } = await exchange();
      return { message: outgoing, carrier: outgoing.socket! };
    },
    async "a response"() {
      const { response } = await exchange();
      return { message: response, carrier: response.socket! };
    },
    async "a response with a `stream` method"() {
      const { response } = await exchange();
      return { message: Object.assign(response, { stream: () => undefined }), carrier: response.socket! };
    },
    async "an HTTP/2 response"() {
      const server = http2.createServer();
      await once(server.listen(0, "127.0.0.1"), "listening");
      const session = http2.connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
      afterTest(() => session.destroy());
      afterTest(() => server.close());
      const asker = session.request().on("error", () => undefined);
      const [, response] = (await once(server, "request")) as [unknown, http2.Http2ServerResponse];
      return { message: response, carrier: response.stream, asker };
    },
  };

  describe.each(Object.entries(messages))("%s whose connection is destroyed", (_, make) => {
    test.each(["write", "end"])("rejects the next %s", async (call) => {
      const { message, carrier } = await make();
      const handle = open(message);
      carrier.destroy();
      await expect(call === "end" ? handle.end() : handle.write("x")).rejects.toMatchObject({ code: "TRANSPORT" });
    });

    test("rejects a write that was blocked", async () => {
      const { message, carrier } = await make();
      const write = open(message).write(new Uint8Array(32 * 1024 * 1024));
      expect(await isPending(write)).toBe(true);
      carrier.destroy();
      await expect(write).rejects.toMatchObject({ code: "TRANSPORT" });
    });

    test("rejects an end that was blocked", async () => {
      const { message, carrier } = await make();
      (message as Writable).write(new Uint8Array(32 * 1024 * 1024));
      const end = open(message).end();
      expect(await isPending(end)).toBe(true);
      carrier.destroy();
      await expect(end).rejects.toMatchObject({ code: "TRANSPORT" });
    });

    test("rejects a write on a handle that is opened later", async () => {
      const { message, carrier } = await make();
      carrier.destroy();
      await event(carrier, "close");
      await expect(open(message).write("x")).rejects.toMatchObject({ code: "TRANSPORT" });
    });
  });

  test("a blocked write to an HTTP/2 response rejects when the client drops its stream", async () => {
    const { message, asker } = await messages["an HTTP/2 response"]();
    const write = open(message).write(new Uint8Array(200_000));
    await once(asker, "response");
    asker.destroy();
    await expect(write).rejects.toMatchObject({ code: "TRANSPORT" });
  });

  test("an HTTP/2 response ends cleanly", async () => {
    const { message, asker } = await messages["an HTTP/2 response"]();
    const body = readToEnd(asker);
    const handle = open(message);
    await handle.write("line", "all");
    await handle.end();
    expect(text(await body)).toBe("all\n");
  });

  test("writes to responses that wait for their turn reject when the client leaves", async () => {
    const responses: ServerResponse[] = [];
    const url = new URL(await serve((_, response) => responses.push(response)));
    const client = connect(Number(url.port), url.hostname);
    client.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n".repeat(20));
    await until(() => responses.length === 20);
    const socket = responses[0].socket!;
    const listeners = socket.listenerCount("close");
    const writes = Promise.allSettled(responses.slice(1).map((response) => open(response).write("x")));
    await turn();
    expect(socket.listenerCount("close")).toBe(listeners + 1);
    client.destroy();
    expect(await writes).toMatchObject(Array(19).fill({ reason: { code: "TRANSPORT" } }));
  });

  test("a request that was answered early still ends cleanly", async () => {
    const agent = new Agent({ keepAlive: true });
    afterTest(() => agent.destroy());
    const { outgoing, response } = await exchange(agent);
    response.end("early");
    const [reply] = (await once(outgoing, "response")) as [IncomingMessage];
    await readToEnd(reply);
    const upload = open(outgoing);
    await upload.write("line", "late");
    await expect(upload.end()).resolves.toBeUndefined();
  });

  test("a fetch body gives its frames as they come, and fails if it is cut off", async () => {
    let cut = () => {};
    const url = await serve((_, response) => {
      response.write('{"n":1}\n{"n"');
      cut = () => response.destroy();
    });
    const handle = open((await fetch(url)).body!);
    expect(await handle.read("ndjson")).toEqual({ n: 1 });
    cut();
    await expect(handle.read("ndjson")).rejects.toMatchObject({ code: "TRANSPORT" });
  });

  test("closing a fetch body ends the download", async () => {
    let left: Promise<unknown> | undefined;
    const url = await serve((_, response) => {
      response.write("first\n");
      left = event(response, "close");
    });
    const handle = open((await fetch(url)).body!);
    expect(await handle.read("line")).toBe("first");
    await handle.close();
    await left;
  });
});
