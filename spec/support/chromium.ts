import { once } from "node:events";
import { createServer, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { build, stop } from "esbuild";
import type { Browser, Page } from "playwright-core";
import { findChromium, launchChromium } from "../../scripts/chromium.js";
import type * as library from "./page-library.js";
import { describeNeeding } from "./programs.js";

/** The type of the global `fh` in a site's page. */
export type PageLibrary = typeof library;

/** How long a browser or an example may take to start on a busy machine. */
export const START_TIMEOUT = 120_000;

export interface Tab {
  /** Set once the browser has started. Each test loads its own document into it. */
  page: Page;
}

/** A suite with one browser. A test fails if its page meets an uncaught error or an unhandled rejection. */
export function describeInChromium(title: string, suite: (tab: Tab) => void): void {
  describeNeeding("Chromium", findChromium(), title, () => {
    const tab = {} as Tab;
    let browser: Browser;
    const uncaught: string[] = [];
    beforeAll(async () => {
      browser = await launchChromium();
      tab.page = await browser.newPage();
      tab.page.on("pageerror", (error) => uncaught.push(String(error)));
    }, START_TIMEOUT);
    afterAll(() => browser?.close(), START_TIMEOUT);
    afterEach(() => expect(uncaught.splice(0)).toEqual([]));
    suite(tab);
  });
}

export interface Site {
  origin: string;
  server: Server;
  /** The response to the page's next request for `/body`. Call it before the page asks. */
  nextResponse(): Promise<ServerResponse>;
}

/** Serves a page that has loaded the library from `/fh.js`, and opens it before each test. */
export function useSite(tab: Tab): Site {
  let script: string;
  const server = createServer(({ url }, response) => {
    if (url === "/body") server.emit("body", response);
    else if (url === "/fh.js") response.setHeader("Content-Type", "text/javascript; charset=utf-8").end(script);
    else response.setHeader("Content-Type", "text/html").end('<!doctype html><script src="/fh.js"></script>');
  });
  const site = { origin: "", server, nextResponse: async () => (await once(server, "body"))[0] as ServerResponse };

  beforeAll(async () => {
    const entryPoints = ["spec/support/page-library.ts"];
    script = (await build({ entryPoints, bundle: true, globalName: "fh", write: false })).outputFiles[0].text;
    await stop();
    await once(server.listen(0, "127.0.0.1"), "listening");
    site.origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }, START_TIMEOUT);
  afterAll(() => server.close().closeAllConnections());
  beforeEach(() => tab.page.goto(site.origin));
  return site;
}
