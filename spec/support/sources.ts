import { type EventEmitter, once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Writable } from "node:stream";
import { WebSocket, WebSocketServer } from "ws";

const cleanups: (() => unknown)[] = [];

afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));

/** Runs when the current test is over. */
export function afterTest(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

/** A path in a folder that is removed after the test. */
export function scratchPath(name: string): string {
  const folder = mkdtempSync(join(tmpdir(), "framehandle-"));
  afterTest(() => rmSync(folder, { recursive: true }));
  return join(folder, name);
}

/** A listening server, and the function that dials it. `accepted` is its first connection, which is half-open. */
export async function socketServer(kind: "tcp" | "unix" = "tcp") {
  const server = createServer({ allowHalfOpen: true });
  const where = kind === "tcp" ? { host: "127.0.0.1", port: 0 } : { path: scratchPath("socket") };
  await once(server.listen(where), "listening");
  afterTest(() => server.close());
  server.on("connection", (socket) => afterTest(() => socket.destroy()));
  const { port } = server.address() as AddressInfo;
  const accepted = once(server, "connection").then(([socket]) => socket as Socket);
  const dial = () => {
    const socket = connect({ ...where, port });
    afterTest(() => socket.destroy());
    return socket;
  };
  return { server, port, accepted, dial };
}

/** Two connected sockets. The first has Node's defaults. */
export async function socketPair(kind?: "tcp" | "unix"): Promise<[Socket, Socket]> {
  const { accepted, dial } = await socketServer(kind);
  const near = dial();
  await once(near, "connect");
  return [near, await accepted];
}

/** A `ws` server, and the function that dials it. `accepted` is its first connection. */
export async function webSocketServer() {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(server, "listening");
  afterTest(() => {
    for (const client of server.clients) client.terminate();
    server.close();
  });
  const url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const accepted = once(server, "connection").then(([socket]) => socket as WebSocket);
  return { server, accepted, dial: () => new WebSocket(url) };
}

/** Two open WebSockets: the client's and the server's. */
export async function webSocketPair(): Promise<[WebSocket, WebSocket]> {
  const { accepted, dial } = await webSocketServer();
  const client = dial();
  await once(client, "open");
  return [client, await accepted];
}

/** A writable that keeps what it is given. */
export function recorder() {
  const chunks: Buffer[] = [];
  const stream = new Writable({
    write(chunk: Buffer, _, done) {
      chunks.push(Buffer.from(chunk));
      done();
    },
  });
  return { stream, written: () => Buffer.concat(chunks) };
}

/** All that a stream gives up to its end. Unlike iteration, this leaves a duplex open. */
export async function readToEnd(stream: NodeJS.ReadableStream): Promise<Buffer> {
  const chunks: Buffer[] = [];
  stream.on("data", (chunk: Buffer) => chunks.push(chunk));
  await once(stream, "end");
  return Buffer.concat(chunks);
}

export function listenerCounts(emitter: EventEmitter): Record<string, number> {
  return Object.fromEntries(emitter.eventNames().map((name) => [String(name), emitter.listenerCount(name)]));
}

/** Resolves at an event, whether or not an `error` comes first. */
export function event(emitter: EventEmitter, name: string): Promise<unknown> {
  return new Promise((resolve) => emitter.once(name, resolve));
}
