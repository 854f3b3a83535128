// A Model Context Protocol client, which starts a server and talks to it on its stdin and stdout.
//
//   const mcp = await startMcp("node", ["server.js"], ["file:///srv/project"]);
//   console.log(await mcp.call("tools/list"));
import { isHandleError, route, type WaitOptions } from "framehandle";
import { spawn } from "framehandle/node";
import { Message } from "./json-rpc-message.js";

export interface McpClient {
  /** A call that times out or is aborted is cancelled at the server too. */
  call(method: string, params?: object, options?: WaitOptions): Promise<unknown>;
  close(): Promise<void>;
}

/** `roots` are the folders that the server may work in, as `file:` URLs. */
export async function startMcp(command: string, args: string[], roots: string[] = []): Promise<McpClient> {
  const server = (await spawn(command, args)).channel("ndjson", {
    schema: Message,
    writeSchema: Message,
    requestId: (request) => request.id,
    replyId: (message) => (message.method === undefined ? message.id : undefined),
    // Many servers log to stdout by mistake. That costs no call its reply.
    onBadFrame: (error) => console.warn(error.message),
  });
  const send = (message: Omit<Message, "jsonrpc">): Promise<void> => server.write({ jsonrpc: "2.0", ...message });

  route(server, {
    by: "method",
    handlers: {
      ping: ({ id }) => send({ id, result: {} }),
      "roots/list": ({ id }) => send({ id, result: { roots: roots.map((uri) => ({ uri })) } }),
    },
    fallback: ({ id }) => id === undefined || send({ id, error: { code: -32601, message: "Method not found" } }),
  }).catch((error: unknown) => server.destroy(error));

  let lastId = 0;
  const call: McpClient["call"] = async (method, params, options) => {
    const id = ++lastId;
    const reply = await server.request({ jsonrpc: "2.0", id, method, params }, options).catch((error: unknown) => {
      const gaveUp = options?.signal?.aborted || isHandleError(error, "TIMEOUT");
      if (gaveUp) void send({ method: "notifications/cancelled", params: { requestId: id } });
      throw error;
    });
    if (reply.error) throw new Error(reply.error.message, { cause: reply.error });
    return reply.result;
  };

  const clientInfo = { name: "framehandle-example", version: "1.0.0" };
  try {
    await call("initialize", { protocolVersion: "2025-06-18", capabilities: { roots: {} }, clientInfo });
  } catch (error) {
    server.destroy();
    throw error;
  }
  await send({ method: "notifications/initialized" });
  return { call, close: () => server.close() };
}
