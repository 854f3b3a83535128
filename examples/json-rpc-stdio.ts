// JSON-RPC on a child's stdin and stdout. It starts itself as the child, which any LSP-style client can also start.
//
//   node --import tsx examples/json-rpc-stdio.ts            the parent
//   node --import tsx examples/json-rpc-stdio.ts --stdio    the child
import { open } from "framehandle";
import { spawn } from "framehandle/node";
import { z } from "zod";
import { Endpoint } from "./json-rpc-endpoint.js";

const Text = z.object({ text: z.string() });

async function child(): Promise<void> {
  const handle = open({ readable: process.stdin, writable: process.stdout });
  await new Endpoint(handle).serve({
    shout: (params) => Text.parse(params).text.toUpperCase(),
    async greet(_, parent) {
      await parent.notify("log", { text: "asking for a name…" });
      return `Hello, ${z.string().parse(await parent.request("name"))}!`;
    },
  });
  await handle.close();
}

async function parent(): Promise<void> {
  const handle = await spawn(process.execPath, [...process.execArgv, process.argv[1], "--stdio"]);
  const endpoint = new Endpoint(handle);
  const serving = endpoint.serve({ name: () => "世界", log: (params) => console.log("log:", params) });
  // The greeting is asked for first and comes last, since the child has to call back for it.
  await Promise.all([
    endpoint.request("greet").then((result) => console.log("greet: %O", result)),
    endpoint.request("shout", { text: "größer" }).then((result) => console.log("shout: %O", result)),
  ]);
  await handle.end();
  await serving;
  await handle.close();
  process.exitCode = (await handle.exited).code ?? 1;
}

await (process.argv.includes("--stdio") ? child() : parent());
