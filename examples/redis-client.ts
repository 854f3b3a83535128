// A pipelined Redis client that speaks RESP3. Import it, or run one command:
//
//   npx tsx examples/redis-client.ts PORT_OR_SOCKET SET greeting hello
import type { Channel, WaitOptions } from "framehandle";
import { connect, type ConnectOptions } from "framehandle/node";
import { isRespReply, resp, type RespCommand, RespError, RespPush, type RespValue } from "framehandle/protocols";

type Bulk<Binary> = Binary extends true ? Uint8Array<ArrayBuffer> : string;

export class RedisClient<Value = string> {
  readonly #channel: Channel<RespValue<Value>, RespCommand>;

  private constructor(channel: Channel<RespValue<Value>, RespCommand>) {
    this.#channel = channel;
  }

  /** With `binary`, values come as bytes. Without it, bytes that are not UTF-8 come as U+FFFD. */
  static async connect<Binary extends boolean = false>(
    options: ConnectOptions & { readonly binary?: Binary },
  ): Promise<RedisClient<Bulk<Binary>>> {
    // A skipped frame may have been a reply or a push, so this format takes any string that Redis can hold.
    const format = resp({ binary: options.binary, invalid: "replace", maxFrameSize: 512 * 1024 * 1024 });
    const handle = await connect(options);
    const client = new RedisClient<Bulk<Binary>>(handle.channel(format, { isReply: isRespReply, inOrder: true }));
    try {
      await client.call(["HELLO", 3], { timeout: options.timeout, signal: options.signal });
      return client;
    } catch (error) {
      await client.close();
      throw error;
    }
  }

  /** Sends a command at once, and throws an error reply. */
  call(command: RespCommand, options?: WaitOptions): Promise<RespValue<Value>> {
    return this.#channel.request(command, options).then(throwIfError);
  }

  /** Published messages and other pushes. A subscriber must keep reading them, or its replies are held up. */
  async *pushes(): AsyncGenerator<RespPush<Value>, void> {
    for await (const message of this.#channel) if (message instanceof RespPush) yield message;
  }

  close(): Promise<void> {
    return this.#channel.close();
  }
}

function throwIfError<Reply>(reply: Reply): Reply {
  if (reply instanceof RespError) throw reply;
  return reply;
}

async function main([address, ...command]: string[]): Promise<void> {
  if (command.length === 0) throw new Error("Usage: redis-client.ts PORT_OR_SOCKET COMMAND [ARGUMENT...]");
  const redis = await RedisClient.connect(/^\d+$/.test(address) ? { port: Number(address) } : { path: address });
  try {
    // %O escapes control characters in what the server sent.
    console.log("%O", await redis.call(command));
  } finally {
    await redis.close();
  }
}

if (process.argv[1]?.endsWith("redis-client.ts")) {
  main(process.argv.slice(2)).catch((error: unknown) => {
    console.error("%O", String(error));
    process.exitCode = 1;
  });
}
