// Starts a framed TCP service, a WebSocket bridge to it and a page that uses both.
//
//   npm run demo:browser -- [PAGE_PORT] [BRIDGE_PORT]
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { listen } from "framehandle/node";
import { startBridge } from "../websocket-bridge.js";
import { serve } from "./service.js";

const HOST = "127.0.0.1";
const [pagePort = 0, bridgePort = 0] = process.argv.slice(2).map(Number);

function pageFile(name: string): string {
  return fileURLToPath(new URL(`page/${name}`, import.meta.url));
}

// The page breaks connections on purpose, so their errors are no news.
const service = await listen({ host: HOST, port: 0, onError: () => undefined }, serve);

const web = createServer().listen(pagePort, HOST);
await once(web, "listening");
const { port } = web.address() as AddressInfo;

const bridgeUrl = await startBridge({
  port: bridgePort,
  target: { host: HOST, port: service.address.port },
  origins: [`http://${HOST}:${port}`, `http://localhost:${port}`],
});

const bundle = await build({
  entryPoints: [pageFile("main.ts")],
  bundle: true,
  format: "esm",
  define: { BRIDGE_URL: JSON.stringify(bridgeUrl) },
  write: false,
});

const files = new Map([
  ["/", { type: "text/html", text: await readFile(pageFile("index.html"), "utf8") }],
  ["/style.css", { type: "text/css", text: await readFile(pageFile("style.css"), "utf8") }],
  ["/main.js", { type: "text/javascript", text: bundle.outputFiles[0].text }],
]);

web.on("request", ({ url = "/" }, response) => {
  const file = files.get(url.split("?")[0]);
  response.writeHead(file ? 200 : 404, {
    "Content-Type": `${file?.type ?? "text/plain"}; charset=utf-8`,
    "Content-Security-Policy": `default-src 'self'; img-src data:; connect-src ${bridgeUrl}`,
  });
  response.end(file?.text ?? "Not found\n");
});

console.log(`Open http://${HOST}:${port}/ in a browser. Ctrl+C stops the demo.`);
console.log(`To see the page reconnect, then run: npm run demo:browser -- ${port} ${new URL(bridgeUrl).port}`);
