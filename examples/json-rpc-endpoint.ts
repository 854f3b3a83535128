// One end of a JSON-RPC 2.0 connection, framed as in the Language Server Protocol. Either end may call the other.
// json-rpc-stdio.ts runs it on a child's stdin and stdout.
import { type AnyHandle, type Channel, map, route, type WaitOptions } from "framehandle";
import { contentLength } from "framehandle/protocols";
import { z } from "zod";

const Message = z.object({
  jsonrpc: z.literal("2.0"),
  id: z.union([z.number(), z.string(), z.null()]).optional(),
  method: z.string().optional(),
  params: z.unknown().optional(),
  result: z.unknown().optional(),
  error: z.object({ code: z.number(), message: z.string() }).optional(),
});
type Message = z.infer<typeof Message>;

const messages = map(contentLength({ encoding: "utf-8" }), {
  decode: (body) => Message.parse(JSON.parse(body)),
  encode: (message: Message) => JSON.stringify(message),
});

const kindOf = (message: Message): "call" | "reply" => (message.method === undefined ? "reply" : "call");

const [PARSE_ERROR, INVALID_REQUEST, METHOD_NOT_FOUND, INTERNAL_ERROR] = [-32700, -32600, -32601, -32603];

export type Methods = Readonly<Record<string, (params: unknown, endpoint: Endpoint) => unknown>>;

export class Endpoint {
  readonly #channel: Channel<Message>;
  #lastId = 0;

  constructor(handle: AnyHandle) {
    this.#channel = handle.channel(messages, {
      isReply: (message, request) => kindOf(message) === "reply" && message.id === request.id,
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

  /** Answers calls until the input ends. They run side by side, so a quick one overtakes a slow one. */
  async serve(methods: Methods): Promise<void> {
    const running = new Set<Promise<unknown>>();
    await route(this.#channel, {
      by: kindOf,
      handlers: {
        call: (message) => {
          const answer: Promise<unknown> = this.#answer(message, methods).finally(() => running.delete(answer));
          running.add(answer);
        },
        // Answering a reply that nobody waits for could start an endless exchange of errors.
        reply: () => undefined,
      },
      onError: (error) =>
        this.#fail(null, (error as Error).cause instanceof z.ZodError ? INVALID_REQUEST : PARSE_ERROR, error),
    });
    await Promise.all(running);
  }

  async #answer({ id, method = "", params }: Message, methods: Methods): Promise<void> {
    if (!Object.hasOwn(methods, method)) return this.#fail(id, METHOD_NOT_FOUND, new Error("Method not found"));
    try {
      const result = (await methods[method](params, this)) ?? null;
      if (id !== undefined) await this.#channel.write({ jsonrpc: "2.0", id, result });
    } catch (error) {
      await this.#fail(id, INTERNAL_ERROR, error);
    }
  }

  /** A notification has no id and gets no answer. If the connection has failed, `handle.closed` tells why. */
  async #fail(id: Message["id"], code: number, cause: unknown): Promise<void> {
    const error = { code, message: (cause as Error | undefined)?.message ?? String(cause) };
    if (id !== undefined) await this.#channel.write({ jsonrpc: "2.0", id, error }).catch(() => undefined);
  }
}
