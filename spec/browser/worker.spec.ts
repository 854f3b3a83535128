import type { AnyHandle } from "framehandle";
import { describeInChromium, type PageLibrary, useSite } from "../support/chromium.js";

declare const fh: PageLibrary;

describeInChromium("a MessagePort to a Worker", (tab) => {
  const site = useSite(tab);

  /** Runs `serve` in a new worker, and gives the page's handle on the other port. */
  function startWorker(serve: (handle: AnyHandle) => Promise<void>) {
    const script = `importScripts("${site.origin}/fh.js"); onmessage = ({ ports }) => (${String(serve)})(fh.open(ports[0]));`;
    return tab.page.evaluateHandle((script) => {
      const { port1, port2 } = new MessageChannel();
      const worker = new Worker(URL.createObjectURL(new Blob([script], { type: "text/javascript" })));
      worker.postMessage(null, [port2]);
      return { worker, handle: fh.open(port1) };
    }, script);
  }

  test("answers pipelined requests that were sent before the worker started", async () => {
    const started = await startWorker(async (handle) => {
      for await (const value of handle.frames("json")) await handle.write("json", { square: Number(value) ** 2 });
    });
    const replies = await started.evaluate(({ handle }) => {
      const channel = handle.channel("json");
      return Promise.all([1, 2, 3].map((value) => channel.request(value)));
    });
    expect(replies).toEqual([{ square: 1 }, { square: 4 }, { square: 9 }]);
  });

  test("keeps the order, boundaries and kinds of messages, and leaves the sender its array", async () => {
    const started = await startWorker((handle) => handle.writeAll("message", handle.frames("message")));
    const outcome = await started.evaluate(async ({ handle }) => {
      const large = new Uint8Array(2 << 20).fill(9);
      await handle.writeAll("message", [large, "é", "", new Uint8Array()]);
      const echoes = [];
      while (echoes.length < 4) echoes.push(await handle.read("message"));
      return [large.length, ...echoes.map((echo) => (typeof echo === "string" ? echo : [echo.length, echo.at(-1)]))];
    });
    expect(outcome).toEqual([2 << 20, [2 << 20, 9], "é", "", [0, undefined]]);
  });

  test("reads frames that span and share messages, up to the worker's last", async () => {
    const started = await startWorker(async (handle) => {
      for (const piece of ["3:o", "ne,3:two,5:thr", "ee,"]) void handle.write(piece);
      await handle.close();
    });
    const frames = await started.evaluate(({ handle }) =>
      Promise.all([1, 2, 3].map(() => handle.read("netstring", { encoding: "utf-8" }))),
    );
    expect(frames).toEqual(["one", "two", "three"]);
  });

  test("fails on a message that is neither bytes nor text", async () => {
    const started = await startWorker(async (handle) => (handle.source as MessagePort).postMessage({ an: "object" }));
    const error = await started.evaluate(({ handle }) => fh.failure(handle.read()));
    expect(error.name).toBe("TransportError");
  });

  test("bounds the wait for a terminated worker with a timeout", async () => {
    const started = await startWorker((handle) => handle.write("line", "ready"));
    const error = await started.evaluate(async ({ worker, handle }) => {
      await handle.read();
      worker.terminate();
      return fh.failure(handle.read("line", { timeout: 100 }));
    });
    // Only a browser whose ports have a `close` event can tell that the worker is gone.
    expect(["TimeoutError", "EndOfStreamError"]).toContain(error.name);
  });
});
