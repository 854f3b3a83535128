import { dirname } from "node:path";
import { open } from "framehandle";
import { RedisClient } from "../../examples/redis-client.js";
import { collect } from "../support/async.js";
import { describeNeeding, findProgram } from "../support/programs.js";
import { run, temporaryPath } from "../support/services.js";

describeNeeding("redis-server", findProgram("redis-server"), "the Redis subscriber example", () => {
  async function startRedis(path: string) {
    const server = await run("redis-server", [
      "--port",
      "0",
      "--unixsocket",
      path,
      "--dir",
      dirname(path),
      "--save",
      "",
    ]);
    while (!/ready to accept connections/i.test(await server.read("line")));
    return server;
  }

  async function publish(path: string, channel: string, message: string) {
    const redis = await RedisClient.connect({ path });
    return redis.call(["PUBLISH", channel, message]).finally(() => redis.close());
  }

  test("waits for the server, subscribes again after it is killed and restarted, and stops on SIGINT", async () => {
    const path = temporaryPath("socket");
    const args = ["--import", "tsx", "examples/redis-subscriber.ts", path, "news", "sport"];
    const program = await run(process.execPath, args, "pipe");
    const errors = open(program.child.stderr!);
    expect(await errors.read("line")).toContain("TransportError");

    for (const life of ["first", "second", "third"]) {
      const server = await startRedis(path);
      expect(await program.read("line")).toBe("Subscribed");
      expect([await publish(path, "news", life), await publish(path, "sport", "\x1b[2J")]).toEqual([1, 1]);
      expect([await program.read("line"), await program.read("line")]).toEqual([
        `'news': '${life}'`,
        "'sport': '\\x1B[2J'",
      ]);
      server.child.kill("SIGKILL");
      await server.exited;
    }

    program.child.kill("SIGINT");
    expect(await collect(program)).toEqual([]);
    expect(await program.exited).toEqual({ code: 0, signal: null });
    await errors.close();
  });
});
