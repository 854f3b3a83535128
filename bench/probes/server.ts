import { once } from "node:events";
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "framehandle/node";
import { Child, type Runtime } from "../child.js";
import { dialled, serve } from "../loopback.js";
import { printHead, printRow, quantile } from "../report.js";
import { heldBytes } from "./held.js";

const CONNECTIONS = 10_000;
const PINGS = 1000;

/** Servers that answer the line "ping" and ignore all others. */
const SERVERS = {
  async ours(): Promise<string> {
    const server = await listen({ port: 0 }, async (handle) => {
      for await (const line of handle) if (line === "ping") await handle.write("line", "pong");
    });
    return String(server.address.port);
  },
  bare: (): Promise<string> => serve((socket) => socket.on("data", () => socket.write("pong\n"))),
  readline: (): Promise<string> =>
    serve((socket) => {
      const answer = async (): Promise<void> => {
        for await (const line of createInterface({ input: socket })) if (line === "ping") socket.write("pong\n");
      };
      void answer();
    }),
};

const crowd: Socket[] = [];

async function ping(socket: Socket): Promise<void> {
  socket.write("ping\n");
  await once(socket, "data");
}

export const SERVER_JOBS = {
  listen: (name: keyof typeof SERVERS): Promise<string> => SERVERS[name](),
  held: async (): Promise<number[]> => [await heldBytes(), process.memoryUsage.rss()],

  async connectCrowd(port: string, count: number): Promise<void> {
    for (let made = 0; made < count; made++) crowd.push(await dialled(port));
    await ping(crowd[crowd.length - 1]);
  },

  async pingCrowd(): Promise<void> {
    for (const socket of crowd) await ping(socket);
  },

  async flood(port: string): Promise<void> {
    const socket = await dialled(port);
    const lines = Buffer.from("flood\n".repeat(10_000));
    const pour = (): void => {
      if (socket.write(lines)) setImmediate(pour);
    };
    socket.on("drain", pour);
    pour();
  },

  async latencies(port: string): Promise<number[]> {
    const socket = await dialled(port, true);
    const times = [];
    for (let sent = 0; sent < PINGS; sent++) {
      await sleep(1);
      const began = performance.now();
      await ping(socket);
      times.push(performance.now() - began);
    }
    return [quantile(times, 0.5), quantile(times, 0.99)];
  },
};

type Scene = (server: Child, port: string, first: Child, second: Child) => Promise<number[]>;

async function play(runtime: Runtime, name: keyof typeof SERVERS, scene: Scene): Promise<number[]> {
  const children = [0, 1, 2].map(() => new Child(runtime));
  const [server, first, second] = children;
  try {
    return await scene(server, await server.call<string>("listen", name), first, second);
  } finally {
    for (const child of children) child.kill();
  }
}

/** Bytes for each connection: held when new, held after one exchange, and resident by then. */
const idleCrowd: Scene = async (server, port, clients) => {
  await clients.call("connectCrowd", port, 100);
  await clients.call("pingCrowd");
  const [held, resident] = await server.call<number[]>("held");
  await clients.call("connectCrowd", port, CONNECTIONS);
  const [fresh] = await server.call<number[]>("held");
  await clients.call("pingCrowd");
  const [used, usedResident] = await server.call<number[]>("held");
  return [fresh - held, used - held, usedResident - resident].map((bytes) => Math.round(bytes / CONNECTIONS));
};

const flooded: Scene = async (_, port, flooder, quiet) => {
  await flooder.call("flood", port);
  return quiet.call<number[]>("latencies", port);
};

export async function reportServer(runtime: Runtime): Promise<void> {
  const [ours, bare] = [await play(runtime, "ours", idleCrowd), await play(runtime, "bare", idleCrowd)];
  printHead("Bytes for each of 10,000 idle connections", "`listen`", "Bare net.Socket", "More", "Ratio");
  ["heap and buffers, new", "heap and buffers, after one exchange", "resident, after one exchange"].forEach(
    (title, at) => printRow(title, ours[at], bare[at], ours[at] - bare[at], (ours[at] / bare[at]).toFixed(2)),
  );
  const [quiet, peer] = [await play(runtime, "ours", flooded), await play(runtime, "readline", flooded)];
  printHead("A quiet client's round trip while another floods", "`listen`, ms", "readline, ms", "Ratio");
  ["median", "p99"].forEach((title, at) =>
    printRow(title, quiet[at].toFixed(1), peer[at].toFixed(1), (quiet[at] / peer[at]).toFixed(2)),
  );
}
