import dns from "node:dns";
import { getEventListeners, once } from "node:events";
import net from "node:net";
import { expectTypeOf } from "expect-type";
import { type Bytes, line } from "framehandle";
import { connect, type ConnectOptions, listen } from "framehandle/node";
import { collect, isPending, sleep } from "../support/async.js";
import {
  afterTest,
  ask,
  dial,
  echo,
  handleAndSocket,
  owned,
  serve,
  start,
  temporaryPath,
  toLoopback,
} from "../support/services.js";

const neverAnswers = () => undefined;

test("talks to a server of Node's, and knows its peer even after closing", async () => {
  const port = await start(net.createServer((socket) => socket.pipe(socket)));
  const handle = owned(await connect({ port }));
  expect(await ask(handle, "hello")).toBe("hello");
  handle.destroy();
  expect([handle.remoteAddress, handle.remotePort]).toEqual(["127.0.0.1", port]);
});

test("connects to a Unix socket", async () => {
  const server = await listen({ path: temporaryPath("socket") }, echo);
  afterTest(() => server.close());
  const handle = owned(await connect({ path: server.address }));
  expect(await ask(handle, "hello")).toBe("hello");
  expect(handle.remoteAddress).toBeUndefined();
});

test("can answer a peer that has half-closed", async () => {
  const [handle, socket] = await handleAndSocket();
  socket.end("question\n");
  await handle.ended;
  await handle.write("line", `${await handle.read("line")}?`);
  await handle.close();
  expect((await collect(socket)).join("")).toBe("question?\n");
});

test("keeps the handle's options and their types", async () => {
  const port = await start(net.createServer((socket) => socket.end("1:a,b\0")));
  const handle = owned(await connect({ port, format: "netstring", codecs: { record: line({ eol: "\0" }) } }));
  const [first, second] = [await handle.read(), await handle.read("record")];
  expectTypeOf(first).toEqualTypeOf<Bytes>();
  expectTypeOf(second).toEqualTypeOf<string>();
  expect([[...first], second]).toEqual([[97], "b"]);
});

test("a refused connection is a TransportError that names the address", async () => {
  const path = temporaryPath("nobody");
  await expect(connect({ path })).rejects.toMatchObject({
    name: "TransportError",
    message: expect.stringContaining(path) as string,
    cause: { code: "ENOENT" },
  });
  const { server, port } = await serve(echo);
  await server.close();
  await expect(dial(port)).rejects.toMatchObject({ name: "TransportError", cause: { code: "ECONNREFUSED" } });
});

test("says why each of several addresses failed", async () => {
  const { server, port } = await serve(echo);
  await server.close();
  const addresses = ["127.0.0.1", "127.0.0.2"].map((address) => ({ address, family: 4 }));
  const lookup: net.LookupFunction = (_name, _options, done) => setImmediate(done, null, addresses);
  await expect(connect({ host: "two.test", port, lookup })).rejects.toThrow(/127\.0\.0\.1:\d+, .*127\.0\.0\.2:/);
});

test("passes Node's options for dialling on", async () => {
  const { server, port: localPort } = await serve(echo);
  await server.close();
  const port = await start(net.createServer());
  const lookup = jest.fn(toLoopback);
  const handle = await dial(port, { host: "ours.test", lookup, family: 4, hints: dns.ADDRCONFIG, localPort });
  expect(lookup.mock.calls[0][1]).toEqual({ family: 4, hints: dns.ADDRCONFIG });
  expect((handle.source as net.Socket).localPort).toBe(localPort);
  for (const autoSelectFamily of [true, false]) await dial(port, { host: "ours.test", lookup, autoSelectFamily });
  expect(lookup.mock.calls.slice(1).map(([, { all }]) => all)).toEqual([true, undefined]);
});

test("timeout and signal end the dialling", async () => {
  const slow = { host: "slow.test", port: 1, lookup: neverAnswers };
  await expect(connect({ ...slow, timeout: 5 })).rejects.toMatchObject({ name: "TimeoutError", kind: "connect" });

  const controller = new AbortController();
  const warned = jest.spyOn(process, "emitWarning");
  const calls = Array.from({ length: 20 }, () => connect({ ...slow, signal: controller.signal, timeout: 2 ** 32 }));
  await sleep(5);
  expect(await isPending(calls[0])).toBe(true);
  controller.abort("enough");
  for (const call of calls) await expect(call).rejects.toBe("enough");
  await expect(connect({ ...slow, signal: controller.signal })).rejects.toBe("enough");
  expect(warned).not.toHaveBeenCalled();
  warned.mockRestore();
});

test("timeout and signal do not outlive the call", async () => {
  const { port } = await serve(echo);
  const controller = new AbortController();
  jest.useFakeTimers({ doNotFake: ["nextTick", "setImmediate", "performance"] });
  afterTest(() => jest.useRealTimers());
  const handle = await dial(port, { timeout: 50, signal: controller.signal });
  expect(jest.getTimerCount()).toBe(0);
  expect(getEventListeners(controller.signal, "abort")).toEqual([]);
  controller.abort();
  expect(await ask(handle, "still here")).toBe("still here");
});

test.each([
  [{}, [[true]], []],
  [{ noDelay: false, keepAlive: 3000 }, [], [[true, 3]]],
  [{ keepAlive: true, keepAliveInitialDelay: 4000 }, [[true]], [[true, 4]]],
])("tunes the socket for %j", async (options, noDelay, keepAlive) => {
  const port = await start(net.createServer());
  const dialled = jest.spyOn(net, "createConnection");
  afterTest(() => jest.restoreAllMocks());
  const connecting = dial(port, options);
  const { _handle } = dialled.mock.results[0].value as { _handle: Record<string, () => void> };
  const spies = [jest.spyOn(_handle, "setNoDelay"), jest.spyOn(_handle, "setKeepAlive")];
  await connecting;
  expect(spies.map((spy) => (spy.mock.calls as unknown[][]).map((call) => call.slice(0, 2)))).toEqual([
    noDelay,
    keepAlive,
  ]);
});

test.each([
  [{ port: undefined }, "TypeError", "`port`"],
  [{ port: "80" }, "TypeError", "`port`"],
  [{ port: 0 }, "RangeError", "`port`"],
  [{ port: 65536 }, "RangeError", "`port`"],
  [{ host: "" }, "TypeError", "`host`"],
  [{ path: "socket" }, "TypeError", "not both"],
  [{ host: undefined, port: undefined, path: "x".repeat(200) }, "RangeError", "`path`"],
  [{ timeout: -1 }, "RangeError", "`timeout`"],
  [{ signal: {} }, "TypeError", "`signal`"],
  [{ noDelay: 1 }, "TypeError", "`noDelay`"],
  [{ keepAlive: 30 }, "RangeError", "`keepAlive`"],
  [{ localPort: "80" }, "TypeError", "localPort"],
  [{ tls: "yes" }, "TypeError", "`tls`"],
  [{ tls: { rejectUnauthorized: 0 } }, "TypeError", "`rejectUnauthorized`"],
  [{ tls: { key: "no key", cert: "no certificate" } }, "TlsError", "Loading"],
  [{ maxFrameSize: -1 }, "RangeError", "`maxFrameSize`"],
  [{ format: "lines" }, "TypeError", "lines"],
])("refuses %j before dialling", async (options, name, words) => {
  const server = net.createServer();
  const port = await start(server);
  const first = once(server, "connection");
  const message = expect.stringContaining(words) as string;
  await expect(dial(port, options as ConnectOptions)).rejects.toMatchObject({ name, message });
  const probe = await dial(port);
  expect(await first).toMatchObject([{ remotePort: (probe.source as net.Socket).localPort }]);
});
