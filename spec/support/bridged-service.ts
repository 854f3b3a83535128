import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { startExample } from "./example-process.js";

/** Starts a TCP server, and the example bridge to it for one origin. The test plays the service on each socket. */
export async function startBridgedService(origin: string) {
  const sockets: Socket[] = [];
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    sockets.push(socket.on("error", () => undefined));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const target = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const bridge = await startExample("examples/websocket-bridge.ts", "--target", target, "--origin", origin);

  async function stopService() {
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  }

  return {
    ...bridge,
    sockets,
    /** Call it before the client dials. */
    accept: async () => (await once(server, "connection"))[0] as Socket,
    stopService,
    stop: () => Promise.all([bridge.stop(), stopService()]),
  };
}

export type BridgedService = Awaited<ReturnType<typeof startBridgedService>>;
