import { randomBytes } from "node:crypto";
import type { AnyHandle } from "framehandle";
import { connect } from "framehandle/node";
import { resp, RespAttributed, RespError, type RespOptions, RespPush } from "framehandle/protocols";
import { bytes } from "../support/bytes.js";
import { describeWithRedis } from "../support/redis-server.js";

describeWithRedis("resp against redis-server", (redis) => {
  const handles: AnyHandle[] = [];
  afterEach(() => handles.splice(0).forEach((handle) => handle.destroy()));

  async function dial(version: 2 | 3, options?: RespOptions) {
    const handle = await connect({ path: redis.path });
    handles.push(handle);
    const isReply = version === 3 ? (message: unknown) => !(message instanceof RespPush) : undefined;
    const channel = handle.channel(resp(options), { isReply });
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
