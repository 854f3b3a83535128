import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** Starts a bare server, and resolves to its port. */
export async function serve(handler: (socket: Socket) => void): Promise<string> {
  const server = createServer({ noDelay: true, allowHalfOpen: true }, handler).listen(0, "127.0.0.1", 4096);
  await once(server, "listening");
  return String((server.address() as AddressInfo).port);
}

export function dial(port: string, noDelay = false): Socket {
  return connect({ host: "127.0.0.1", port: Number(port), noDelay });
}

export async function dialled(port: string, noDelay = false): Promise<Socket> {
  const socket = dial(port, noDelay);
  await once(socket, "connect");
  return socket;
}
