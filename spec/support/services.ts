import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import net from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { AnyHandle } from "framehandle";
import {
  connect,
  type ConnectionHandler,
  type ConnectOptions,
  listen,
  type ListenOptions,
  spawn,
} from "framehandle/node";

const cleanUps: (() => unknown)[] = [];

afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

export function afterTest(cleanUp: () => unknown): void {
  cleanUps.push(cleanUp);
}

/** Destroys a socket or a handle after the test. */
export function owned<T extends { destroy(): unknown }>(thing: T): T {
  afterTest(() => thing.destroy());
  return thing;
}

export function temporaryPath(name: string): string {
  const folder = mkdtempSync(join(tmpdir(), "framehandle-"));
  afterTest(() => rmSync(folder, { recursive: true }));
  return join(folder, name);
}

export async function echo(handle: AnyHandle): Promise<void> {
  for await (const line of handle.frames("line")) await handle.write("line", line);
}

export async function ask(handle: AnyHandle, line: string): Promise<string> {
  await handle.write("line", line);
  return handle.read("line");
}

export async function dial(port: number, options: ConnectOptions = {}) {
  return owned(await connect({ host: "127.0.0.1", port, ...options }));
}

export async function dialSocket(port: number): Promise<net.Socket> {
  const socket = owned(net.connect({ host: "127.0.0.1", port, allowHalfOpen: true }));
  await once(socket, "connect");
  return socket.on("error", () => undefined);
}

/** A server of this library's, with a record of what it reported. */
export async function serve(handler: ConnectionHandler, options: ListenOptions = {}) {
  const errors: Error[] = [];
  const disconnects: (Error | undefined)[] = [];
  const onError = (error: Error) => errors.push(error);
  const onDisconnect = (_: unknown, error: Error | undefined) => disconnects.push(error);
  const server = await listen({ onError, onDisconnect, ...options, port: 0 }, handler);
  afterTest(() => server.close({ grace: 0 }));
  return { server, port: server.address.port, errors, disconnects };
}

/** Starts a server of Node's own, and gives its port. */
export async function start(server: net.Server): Promise<number> {
  server.on("connection", (socket) => owned(socket).on("error", () => undefined));
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close());
  return (server.address() as net.AddressInfo).port;
}

/** A handle that dialled `host`, and the bare socket at its other end. */
export async function handleAndSocket(host = "127.0.0.1") {
  const server = net.createServer({ allowHalfOpen: true, noDelay: true });
  const port = await start(server);
  const accepted = new Promise<net.Socket>((resolve) => server.once("connection", resolve));
  return Promise.all([dial(port, { host, lookup: toLoopback }), accepted]);
}

/** Resolves every name to 127.0.0.1. */
export const toLoopback: net.LookupFunction = (_name, options, done) =>
  setImmediate(() => (options.all ? done(null, [{ address: "127.0.0.1", family: 4 }]) : done(null, "127.0.0.1", 4)));

/** Runs a program, which is killed after the test if it has not ended. */
export async function run(command: string, args: string[], stderr: "inherit" | "ignore" | "pipe" = "inherit") {
  const handle = await spawn(command, args, { cwd: join(__dirname, "../.."), stderr });
  afterTest(() => {
    handle.child.kill("SIGKILL");
    handle.destroy();
    return handle.exited;
  });
  return handle;
}

/** Runs a TypeScript server whose first line ends in its port. */
export async function runServer(file: string, ...args: string[]) {
  const program = await run(process.execPath, ["--import", "tsx", file, ...args]);
  return { program, port: Number(/\d+$/.exec(await program.read("line"))) };
}
