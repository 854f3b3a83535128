// Lets web pages reach one TCP service:
//   npx tsx examples/websocket-bridge.ts --target 127.0.0.1:6379 --origin http://localhost:5173 --port 8080
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { bridge, open } from "framehandle";
import { connect } from "framehandle/node";
import { type WebSocket, WebSocketServer } from "ws";

const LOOPBACK = "127.0.0.1";
const CONNECT_TIMEOUT = 10_000;
const FORBIDDEN = 403;
/** What a browser closes with when its tab is closed or goes to another page. */
const GOING_AWAY = 1001;
const INTERNAL_ERROR = 1011;
const USAGE = "Usage: websocket-bridge.ts --target HOST:PORT --origin ORIGIN [--origin ORIGIN]... [--port PORT]";

export interface BridgeOptions {
  /** The only service that clients reach. Nothing in a request can change it. */
  readonly target: { readonly host: string; readonly port: number };
  /** The pages that may connect, such as `http://localhost:5173`. A browser lets any site dial loopback. */
  readonly origins: readonly string[];
  /** Default: a free one. */
  readonly port?: number;
  /** Hears why a connection failed. Default: nothing does. */
  readonly onError?: (error: Error) => void;
}

/** Gives each WebSocket client a TCP connection of its own. Resolves to the `ws:` URL to dial. */
export async function startBridge({ target, origins, port = 0, onError }: BridgeOptions): Promise<string> {
  const server = new WebSocketServer({
    host: LOOPBACK,
    port,
    verifyClient: ({ origin }, answer) => answer(origins.includes(origin), FORBIDDEN),
  });
  server.on("connection", (socket) => void relay(socket, target).catch((error: Error) => onError?.(error)));
  await once(server, "listening");
  return `ws://${LOOPBACK}:${(server.address() as AddressInfo).port}/`;
}

async function relay(socket: WebSocket, target: BridgeOptions["target"]): Promise<void> {
  // Opened before dialling, so that what the client sends meanwhile is kept.
  const client = open(socket, { cleanCloseCodes: [GOING_AWAY] });
  const service = await connect({ ...target, timeout: CONNECT_TIMEOUT }).catch(async (error: unknown) => {
    await client.close({ code: INTERNAL_ERROR, reason: "the service cannot be reached" });
    throw error;
  });
  await bridge(client, service);
}

function parsePort(text: string, lowest: number): number {
  if (/^\d+$/.test(text) && Number(text) >= lowest && Number(text) <= 65_535) return Number(text);
  throw new RangeError(`A port is a number from ${lowest} to 65535, not ${JSON.stringify(text)}`);
}

function parseTarget(text: string): BridgeOptions["target"] {
  const [, ipv6, host, port] = /^(?:\[(.+)\]|([^:]+)):([^:]+)$/.exec(text) ?? [];
  if (!port) throw new TypeError(`--target is HOST:PORT, not ${JSON.stringify(text)}`);
  return { host: ipv6 ?? host, port: parsePort(port, 1) };
}

/** Spells an origin as a browser sends it: in lower case, with no path and no default port. */
function parseOrigin(text: string): string {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text).origin;
  throw new TypeError(`--origin is a URL such as http://localhost:5173, not ${JSON.stringify(text)}`);
}

async function main(): Promise<void> {
  const { target, origin, port } = parseArgs({
    options: { target: { type: "string" }, origin: { type: "string", multiple: true }, port: { type: "string" } },
  }).values;
  if (!target || !origin) throw new TypeError("--target and --origin are required");
  const url = await startBridge({
    target: parseTarget(target),
    origins: origin.map(parseOrigin),
    port: parsePort(port ?? "0", 0),
    // Quoted, since a close reason is the client's own text.
    onError: (error) => console.error(`${error.name}: ${JSON.stringify(error.message)}`),
  });
  console.log(`Bridging ${url} to ${target}`);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  await main().catch((error: Error) => {
    console.error(`${error.message}\n${USAGE}`);
    process.exitCode = 1;
  });
}
