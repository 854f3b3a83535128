// One end of a JSON-RPC 2.0 connection, framed as in the Language Server Protocol. Either end may call the other.
// json-rpc-stdio.ts runs it on stdin and stdout.
import { type AnyHandle, type Channel, json, route, type WaitOptions, within } from "framehandle";
import { contentLength } from "framehandle/protocols";
import { Message } from "./json-rpc-message.js";

const messages = within(contentLength(), json({ schema: Message, writeSchema: Message }));

const [PARSE_ERROR, INVALID_REQUEST, METHOD_NOT_FOUND, INTERNAL_ERROR] = [-32700, -32600, -32601, -32603];

export type Methods = Readonly<Record<string, (params: unknown, endpoint: Endpoint) => unknown>>;

export class Endpoint {
  readonly #channel: Channel<Message>;
  #lastId = 0;

  constructor(handle: AnyHandle) {
    this.#channel = handle.channel(messages, {
      requestId: (request) => request.id,
      replyId: (message) => (message.method === undefined ? message.id : undefined),
      onBadFrame: (error) => void this.#fail(null, Array.isArray(error.cause) ? INVALID_REQUEST : PARSE_ERROR, error),
    });
  }

  /** Resolves to the result, or throws an error that has the peer's `code` and `message`. */
  async request(method: string, params?: object, options?: WaitOptions): Promise<unknown> {
    const reply = await this.#channel.request({ jsonrpc: "2.0", id: ++this.#lastId, method, params }, options);
    if (reply.error) throw Object.assign(new Error(reply.error.message), { code: reply.error.code });
    return reply.result;
  }

  notify(method: string, params?: object): Promise<void> {
    return this.#channel.write({ jsonrpc: "2.0", method, params });
  }

  /** Answers calls until the input ends. Up to 100 run side by side, so a quick one overtakes a slow one. */
  serve(methods: Methods): Promise<void> {
    return route(this.#channel, {
      by: (message) => (message.method === undefined ? "reply" : "call"),
      handlers: {
        call: (message) => this.#answer(message, methods),
        // The peer's error about a message whose id it could not read. An answer could start an endless exchange.
        reply: () => undefined,
      },
      concurrency: 100,
      onError: (error, message) => this.#fail(message?.id, INTERNAL_ERROR, error),
    });
  }

  async #answer({ id, method = "", params }: Message, methods: Methods): Promise<void> {
    if (!Object.hasOwn(methods, method)) return this.#fail(id, METHOD_NOT_FOUND, "Method not found");
    const result = (await methods[method](params, this)) ?? null;
    if (id !== undefined) await this.#channel.write({ jsonrpc: "2.0", id, result });
  }

  /** A notification has no id and gets no answer. If the connection has failed, `handle.closed` tells why. */
  async #fail(id: Message["id"], code: number, cause: unknown): Promise<void> {
    const error = { code, message: cause instanceof Error ? cause.message : String(cause) };
    if (id !== undefined) await this.#channel.write({ jsonrpc: "2.0", id, error }).catch(() => undefined);
  }
}
