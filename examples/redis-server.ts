// A small in-memory server that redis-cli and redis-benchmark can talk to, in RESP2 or RESP3:
//
//   node --import tsx examples/redis-server.ts 6380
//   redis-cli -p 6380 SET greeting hello
import type { AddressInfo } from "node:net";
import type { NoCodecs } from "framehandle";
import { listen, type ListenOptions, type Server } from "framehandle/node";
import { resp, RespError, type RespReply, RespStatus } from "framehandle/protocols";

const FORMATS = { 2: resp({ role: "server" }), 3: resp({ role: "server", version: 3 }) };
const OK = new RespStatus("OK");

type Command = [fewestArguments: number, run: (...args: string[]) => RespReply];

export function serveRedis(options: ListenOptions): Promise<Server<NoCodecs, "line", AddressInfo | string>> {
  const store = new Map<string, string>();

  function increment(key: string): RespReply {
    const old = store.get(key) ?? "0";
    if (!/^-?\d{1,18}$/.test(old)) return new RespError("ERR value is not an integer or out of range");
    store.set(key, String(BigInt(old) + 1n));
    return BigInt(old) + 1n;
  }

  return listen(options, async (client) => {
    let version: 2 | 3 = 2;

    function hello(wanted = String(version)): RespReply {
      if (wanted !== "2" && wanted !== "3") return new RespError("NOPROTO unsupported protocol version");
      version = wanted === "2" ? 2 : 3;
      return new Map<string, RespReply>().set("server", "example").set("proto", version);
    }

    const commands = new Map<string, Command>([
      ["hello", [0, hello]],
      ["ping", [0, (text?: string) => text ?? new RespStatus("PONG")]],
      ["set", [2, (key, value) => (store.set(key, value), OK)]],
      ["get", [1, (key) => store.get(key) ?? null]],
      ["mget", [1, (...keys) => keys.map((key) => store.get(key) ?? null)]],
      ["del", [1, (...keys) => keys.filter((key) => store.delete(key)).length]],
      ["incr", [1, increment]],
    ]);

    function answer([name, ...args]: string[]): RespReply {
      const command = commands.get(name.toLowerCase());
      if (!command) return new RespError(`ERR unknown command '${name.slice(0, 128)}'`);
      if (args.length >= command[0]) return command[1](...args);
      return new RespError(`ERR wrong number of arguments for '${name.toLowerCase()}' command`);
    }

    const onBadFrame = (error: Error): void =>
      void client.write(FORMATS[version], new RespError(`ERR ${error.message}`));
    for await (const batch of client.batches(FORMATS[2], { onBadFrame })) {
      for (const command of batch) {
        const reply = answer(command);
        void client.write(FORMATS[version], reply);
      }
      // The replies to a pipeline leave together, and a client that does not read them is not read from.
      await client.flush();
    }
  });
}

if (process.argv[1]?.endsWith("redis-server.ts")) {
  serveRedis({ port: Number(process.argv[2] ?? 6380) }).then(
    (server) => console.log("Listening on", server.address),
    (error: unknown) => {
      console.error(String(error));
      process.exitCode = 1;
    },
  );
}
