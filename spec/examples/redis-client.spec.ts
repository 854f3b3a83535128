import { spawnSync } from "node:child_process";
import { RespError, RespPush } from "framehandle/protocols";
import { RedisClient } from "../../examples/redis-client.js";
import { hex } from "../support/bytes.js";
import { describeWithRedis } from "../support/redis-server.js";

describeWithRedis("the Redis client example", (server) => {
  const clients: { close(): Promise<void> }[] = [];
  afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));

  async function dial(binary = false) {
    const client = await RedisClient.connect({ path: server.path, binary });
    clients.push(client);
    return client;
  }

  test("pipelines commands, and throws an error reply to its caller alone", async () => {
    const redis = await dial();
    const calls = [redis.call(["SET", "name", "é"]), redis.call(["INCR", "name"]), redis.call(["GET", "name"])];
    expect(await Promise.allSettled(calls)).toMatchObject([
      { value: "OK" },
      { reason: expect.any(RespError) as unknown },
      { value: "é" },
    ]);
  });

  test("gives bytes on request, and stays in step without", async () => {
    const [binary, text] = [await dial(true), await dial()];
    await binary.call(["SET", "blob", hex("00ff")]);
    expect(await binary.call(["GET", "blob"])).toEqual(hex("00ff"));
    expect([await text.call(["GET", "blob"]), await text.call(["PING"])]).toEqual(["\0\ufffd", "PONG"]);
  });

  test("subscribes, and goes on calling on the same connection", async () => {
    const [redis, publisher] = [await dial(), await dial()];
    await redis.call(["SUBSCRIBE", "news"]);
    expect(await publisher.call(["PUBLISH", "news", "hello"])).toBe(1);
    expect(await redis.call(["ECHO", "reply"])).toBe("reply");
    expect((await redis.pushes().next()).value).toEqual(new RespPush("message", ["news", "hello"]));
    await redis.call(["unsubscribe", "news"]);
    expect(await publisher.call(["PUBLISH", "news", "unheard"])).toBe(0);
  });

  test("keeps replies in step after subscribing to several channels at once", async () => {
    const redis = await dial();
    const calls = [redis.call(["SUBSCRIBE", "a", "b"]), redis.call(["SUBSCRIBE", "c"]), redis.call(["ECHO", "mine"])];
    const confirmations = [new RespPush("subscribe", ["b", 2]), new RespPush("subscribe", ["c", 3])];
    expect(await Promise.all(calls)).toEqual([...confirmations, "mine"]);
  });

  test("drops the reply of a call that timed out", async () => {
    const [redis, other] = [await dial(), await dial()];
    await expect(redis.call(["BLPOP", "jobs", 0], { timeout: 20 })).rejects.toMatchObject({ code: "TIMEOUT" });
    await other.call(["RPUSH", "jobs", "late"]);
    expect(await redis.call(["PING"])).toBe("PONG");
  });

  test("runs one command as a program", () => {
    const run = (...args: string[]) =>
      spawnSync(process.execPath, ["--import", "tsx", "examples/redis-client.ts", ...args], { encoding: "utf8" });
    expect(run(server.path, "ECHO", "\x1b[2J")).toMatchObject({ status: 0, stdout: "'\\x1B[2J'\n" });
    const refused = run(server.path, "NONSENSE");
    expect(refused.status).toBe(1);
    expect(refused.stderr).toContain("unknown command");
  });
});
