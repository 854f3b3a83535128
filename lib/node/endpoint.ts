import { checkNumber, misuse } from "../base/check.js";
import { checkText } from "./checks.js";

/** A TCP address, or the path of a Unix socket. */
export type Endpoint = { readonly host: string; readonly port: number } | { readonly path: string };

/** The room in `sun_path`. Node 20 cuts a longer path short without a word, and uses that other path. */
const LONGEST_PATH = process.platform === "win32" ? Infinity : process.platform === "linux" ? 107 : 103;

export function endpointFrom(
  { host, port, path }: { host?: string | undefined; port?: number | undefined; path?: string | undefined },
  rules: { readonly defaultHost: string; readonly lowestPort: number },
): Endpoint {
  if (path === undefined) {
    const wanted = `a whole number from ${rules.lowestPort} to 65535, unless there is a \`path\``;
    checkNumber("port", wanted, port, Number.isInteger(port) && port! >= rules.lowestPort && port! < 65536);
    if (host !== undefined) checkText("host", host);
    return { host: host ?? rules.defaultHost, port: port as number };
  }
  if (port !== undefined || host !== undefined) throw new TypeError("Expected `path`, or `port` and `host`, not both");
  checkText("path", path);
  if (Buffer.byteLength(path) > LONGEST_PATH) throw misuse("path", `at most ${LONGEST_PATH} bytes`, path, RangeError);
  return { path };
}

export function describeEndpoint(endpoint: Endpoint): string {
  if ("path" in endpoint) return endpoint.path;
  return `${endpoint.host.includes(":") ? `[${endpoint.host}]` : endpoint.host}:${endpoint.port}`;
}

/** Names the other end of a socket or handle. The peer of a Unix socket has no address. */
export function describePeer(peer: { readonly remoteAddress?: string; readonly remotePort?: number }): string {
  const { remoteAddress: host, remotePort: port } = peer;
  return host === undefined || port === undefined ? "unnamed" : describeEndpoint({ host, port });
}
