import { json, pair, within } from "framehandle";
import { spawn } from "framehandle/node";
import { contentLength } from "framehandle/protocols";
import { Endpoint } from "../../examples/json-rpc-endpoint.js";
import { collect, turn } from "../support/async.js";

test("the parent and its child call each other, and both exit", async () => {
  const program = await spawn(process.execPath, ["--import", "tsx", "examples/json-rpc-stdio.ts"]);
  const lines = await collect(program);
  expect(lines.toSorted()).toEqual([
    "greet: 'Hello, 世界!'",
    "log: { text: 'asking for a name…' }",
    "shout: 'GRÖSSER'",
  ]);
  expect(lines.at(-1)).toMatch(/^greet/);
  expect(await program.exited).toEqual({ code: 0, signal: null });
  await program.close();
});

test("a bad message gets its error code, and a call under way at the end is still answered", async () => {
  const [client, server] = pair();
  const methods = { slow: () => server.ended.then(() => turn("done")), big: () => 1n };
  const serving = new Endpoint(server).serve(methods).then(() => server.close());
  await client.writeAll(contentLength(), [
    '{"jsonrpc":"2.0","id":"s","method":"slow"}',
    '{"jsonrpc":}',
    '{"jsonrpc":"2.0"',
    '{"jsonrpc":"1.0"}',
    '{"jsonrpc":"2.0","id":1,"method":"constructor"}',
    '{"jsonrpc":"2.0","method":"an unknown notification"}',
    '{"jsonrpc":"2.0","id":9,"result":"a reply to nothing"}',
    '{"jsonrpc":"2.0","id":2,"method":"big"}',
  ]);
  await client.end();
  const replies = await collect(client.frames(within(contentLength(), json())));
  expect(replies).toMatchObject([
    { id: null, error: { code: -32700 } },
    { id: null, error: { code: -32700 } },
    { id: null, error: { code: -32600 } },
    { id: 1, error: { code: -32601 } },
    { id: 2, error: { code: -32603 } },
    { id: "s", result: "done" },
  ]);
  await serving;
});
