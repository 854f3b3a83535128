import { randomBytes } from "node:crypto";
import type { AnyHandle } from "framehandle";
import { connect } from "framehandle/node";
import {
  isRespReply,
  resp,
  RespAttributed,
  type RespCommand,
  RespError,
  type RespOptions,
  RespPush,
} from "framehandle/protocols";
import { bytes } from "../support/bytes.js";
import { describeWithRedis } from "../support/redis-server.js";

describeWithRedis("resp against redis-server", (redis) => {
  const handles: AnyHandle[] = [];
  afterEach(() => handles.splice(0).forEach((handle) => handle.destroy()));

  async function dial(version: 2 | 3, options?: RespOptions) {
    const handle = await connect({ path: redis.path });
    handles.push(handle);
    const channel = handle.channel(resp(options), { isReply: version === 3 ? isRespReply : undefined });
    await channel.request(["HELLO", version]);
    return channel;
  }

  const counting = (length: number) => Array.from({ length }, (_, index) => index + 1);

  test.each([2, 3] as const)("20,000 pipelined requests each get their own reply in RESP%d", async (version) => {
    const channel = await dial(version);
    const numbers = counting(20_000);
    const replies = numbers.map((n) => channel.request(n % 2 ? ["INCRBY", `count${version}`, 2] : ["ECHO", `é${n}`]));
    expect(await Promise.all(replies)).toEqual(numbers.map((n) => (n % 2 ? n + 1 : `é${n}`)));
  });

  test("binary keys and values come back byte for byte", async () => {
    const channel = await dial(2, { binary: true });
    const everyByte = Uint8Array.from(counting(256));
    for (const value of [everyByte, bytes(""), bytes("\r\n$-1\r\n"), randomBytes(3_000_000)]) {
      expect(await channel.request(["SET", everyByte, value])).toBe("OK");
      expect(Buffer.compare((await channel.request(["GET", everyByte])) as Uint8Array, value)).toBe(0);
    }
  });

  test("a reply that is oversize or not text fails its own request and no other", async () => {
    const channel = await dial(2, { maxFrameSize: 1000 });
    await channel.request(["MSET", "large", "x".repeat(500_000), "binary", Uint8Array.of(0xff)]);
    const commands = [["GET", "large"], ["ECHO", "a"], ["MGET", "binary", "large"], ["GET", "binary"], ["PING"]];
    expect(await Promise.allSettled(commands.map((command) => channel.request(command)))).toMatchObject([
      { reason: { code: "FRAME_TOO_LARGE", size: 500_000 } },
      { value: "a" },
      { reason: { code: "FRAME_TOO_LARGE" } },
      { reason: { code: "BAD_FRAME" } },
      { value: "PONG" },
    ]);
  });

  test("integers are exact, and errors are values, in a transaction too", async () => {
    const channel = await dial(2);
    const commands = [["MULTI"], ["INCRBY", "big", 2n ** 63n - 1n], ["INCR", "big"], ["GET", "missing"], ["EXEC"]];
    const replies = await Promise.all(commands.map((command) => channel.request(command)));
    expect(replies.at(-1)).toEqual([2n ** 63n - 1n, expect.any(RespError), null]);
    expect(await channel.request(["LPOP", "big"])).toMatchObject({ name: "RespError", code: "WRONGTYPE" });
  });

  test("every RESP3 type that the server can send is read", async () => {
    const channel = await dial(3, { attributes: true });
    const sample = (type: string) => channel.request(["DEBUG", "PROTOCOL", type]);
    expect(await sample("double")).toBeCloseTo(3.141);
    expect(await sample("bignum")).toBe(1234567999999999999999999999999999999n);
    expect([await sample("null"), await sample("true"), await sample("false")]).toEqual([null, true, false]);
    expect(await sample("set")).toEqual(new Set([0, 1, 2]));
    expect(await sample("map")).toEqual(new Map([0, 1, 2].map((key) => [key, key === 1])));
    expect(await sample("verbatim")).toBe("This is a verbatim\nstring");
    expect(await sample("attrib")).toBeInstanceOf(RespAttributed);
    expect(await sample("push")).toEqual(expect.any(String));
    expect(await channel.read()).toMatchObject({ kind: "server-cpu-usage", data: [42] });
    await channel.request(["HSET", "hash", "__proto__", "x"]);
    expect(await channel.request(["HGETALL", "hash"])).toEqual(new Map([["__proto__", "x"]]));
    expect(await channel.request(["ZINCRBY", "scores", -Infinity, "a"])).toBe(-Infinity);
  });

  test("pushes that arrive between replies go to read, in order", async () => {
    const channel = await dial(3);
    await channel.write(["SUBSCRIBE", "news"]);
    expect(await channel.read()).toEqual(new RespPush("subscribe", ["news", 1]));
    const numbers = counting(2000);
    const pushes = numbers.map(() => channel.read());
    // The connection hears its own messages, so that each push stands between two of its replies.
    const replies = numbers.flatMap((n) => [channel.request(["PUBLISH", "news", n]), channel.request(["ECHO", n])]);
    expect(await Promise.all(replies)).toEqual(numbers.flatMap((n) => [1, `${n}`]));
    expect(await Promise.all(pushes)).toEqual(numbers.map((n) => new RespPush("message", ["news", `${n}`])));
  });

  describe.each([{}, { binary: true }, { attributes: true }])("isRespReply with %j", (options) => {
    const push = (kind: string, channel: string | null, count: number) =>
      new RespPush<unknown>(kind, ["binary" in options && channel !== null ? bytes(channel) : channel, count]);
    const refusal = expect.any(RespError) as unknown;
    const SCRIPT: [RespCommand, unknown][] = [
      [["UNSUBSCRIBE"], push("unsubscribe", null, 0)],
      [["SUBSCRIBE", "a", "b"], push("subscribe", "b", 2)],
      [["SUBSCRIBE", "c", "c"], push("subscribe", "c", 3)],
      [["sUbScRiBe", "A", 7], push("subscribe", "7", 5)],
      [[bytes("subscribe"), "é", bytes("ü")], push("subscribe", "ü", 7)],
      [["SUBSCRIBE"], refusal],
      [["PSUBSCRIBE", "a*", "b*"], push("psubscribe", "b*", 9)],
      [["SSUBSCRIBE", "a", ""], push("ssubscribe", "", 2)],
      [["UNSUBSCRIBE", "never", "a"], push("unsubscribe", "a", 8)],
      [["UNSUBSCRIBE"], expect.objectContaining({ kind: "unsubscribe" })],
      [["PUNSUBSCRIBE"], expect.objectContaining({ kind: "punsubscribe" })],
      [["SUNSUBSCRIBE", "", "a"], push("sunsubscribe", "a", 0)],
      [["ACL", "SETUSER", "limited", "on", "nopass", "+@all", "resetchannels", "&a"], "OK"],
      [["AUTH", "limited", "any"], "OK"],
      [["SUBSCRIBE", "a", "forbidden"], refusal],
      [["MULTI"], "OK"],
      [["UNSUBSCRIBE", "z"], "QUEUED"],
      [["DISCARD"], "OK"],
    ];

    test("pairs each kind of subscription with its reply, and shifts no other", async () => {
      const channel = await dial(3, options);
      const commands = SCRIPT.flatMap(([command, reply]) =>
        command[0] === "MULTI" || reply === "QUEUED" ? [command] : [command, ["PING"]],
      );
      const replies = await Promise.all(commands.map((command) => channel.request(command)));
      expect(replies).toEqual(commands.map((command) => SCRIPT.find(([sent]) => sent === command)?.[1] ?? "PONG"));
      expect(await channel.read()).toEqual(push("subscribe", "a", 1));
    });
  });

  test("isRespReply knows a channel whose name is not UTF-8", async () => {
    for (const options of [{ binary: true }, { invalid: "replace" }] as const) {
      const channel = await dial(3, options);
      expect(await channel.request(["SUBSCRIBE", "a", Uint8Array.of(0xff)])).toMatchObject({ data: { 1: 2 } });
    }
  });

  test.each([2, 3] as const)("the late reply to a timed-out BLPOP reaches nobody in RESP%d", async (version) => {
    const [channel, other] = [await dial(version), await dial(version)];
    await expect(channel.request(["BLPOP", "jobs", 0], { timeout: 20 })).rejects.toMatchObject({ code: "TIMEOUT" });
    const next = channel.request(["ECHO", "mine"]);
    await other.request(["RPUSH", "jobs", "late"]);
    expect(await next).toBe("mine");
    expect(await other.request(["LLEN", "jobs"])).toBe(0);
    expect(await channel.request(["QUIT"])).toBe("OK");
    await expect(channel.read()).rejects.toMatchObject({ code: "END_OF_STREAM" });
  });
});
