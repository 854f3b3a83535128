import { expectTypeOf } from "expect-type";
import { BadFrameError, ClosedError, map, open, pair, route } from "framehandle";
import { collect, isPending, turn } from "../support/async.js";

type Message = { type: "add"; amount: number } | { type: "say" | "shout"; words: string };

const messages = map("ndjson", { decode: (value) => value as Message });
const channelOf = (...values: unknown[]) => open(values.map((value) => `${JSON.stringify(value)}\n`)).channel("ndjson");

test("awaits each handler in order, and resolves at the end", async () => {
  const [near, far] = pair();
  let total = 0;
  const routed = route(near.channel(messages), {
    by: "type",
    handlers: {
      async add({ amount }) {
        await turn();
        total += amount;
      },
      say: ({ words }, channel) => channel.write(`${words} ${total}`),
    },
  });
  await far.writeAll("ndjson", [
    { type: "add", amount: 2 },
    { type: "say", words: "total" },
  ]);
  await far.end();
  await routed;
  expect(await far.read("ndjson")).toBe("total 2");
});

test("sends whatever has no handler of its own to the fallback", async () => {
  const types = ["constructor", "__proto__", "toString", "hasOwnProperty", "other", ["known"], null, { toString: 1 }];
  const strays = [...types.map((type) => ({ type })), {}, null, 5];
  const [handler, fallback] = [jest.fn(), jest.fn<void, [unknown]>()];
  await route(channelOf(...strays), { handlers: { known: handler, undefined: handler, null: handler }, fallback });
  expect(fallback.mock.calls.map(([message]) => message)).toEqual(strays);
  expect(handler).not.toHaveBeenCalled();
});

test("finds the type at any key, or with a function", async () => {
  const seen: unknown[] = [];
  const note = (message: unknown) => seen.push(message);
  await route(channelOf([7, "a"]), { by: 0, handlers: { 7: note } });
  await route(open(["GET x\n"]).channel("line"), { by: (line) => line.split(" ")[0], handlers: { GET: note } });
  expect(seen).toEqual([[7, "a"], "GET x"]);
});

describe("errors", () => {
  const failure = new Error("handler failed");
  const handlers = { bad: () => Promise.reject(failure), good: jest.fn() };

  test("go to onError with their message, and routing goes on", async () => {
    const onError = jest.fn();
    const input = ['{"type":"bad"}\n{oops}\n{"type":"odd\\n"}\n{"type":"good"}\n'];
    await route(open(input).channel("ndjson"), { handlers, onError });
    expect(onError.mock.calls).toMatchObject([
      [failure, { type: "bad" }],
      [{ code: "BAD_FRAME" }, undefined],
      [{ name: "RangeError", message: expect.stringContaining('"odd\\n"') as string }, { type: "odd\n" }],
    ]);
    expect(handlers.good).toHaveBeenCalledTimes(1);
  });

  test("reject the call without onError, and leave the later messages", async () => {
    const channel = channelOf({ type: "bad" }, { type: "odd" }, 1);
    await expect(route(channel, { handlers })).rejects.toBe(failure);
    await expect(route(channel, { handlers })).rejects.toThrow("`fallback`");
    expect(await collect(channel)).toEqual([1]);
  });

  test("reject the call if onError throws, or if reading cannot go on", async () => {
    const rethrow = (error: unknown) => Promise.reject(error);
    await expect(route(channelOf({ type: "bad" }), { handlers, onError: rethrow })).rejects.toBe(failure);
    const onError = jest.fn();
    const routed = route(open(["x:"]).channel("netstring"), { by: () => "good", handlers, onError });
    await expect(routed).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: false });
    expect(onError).not.toHaveBeenCalled();
  });
});

test("resolves when a handler closes the channel", async () => {
  const [near, far] = pair();
  await far.write("quit\nmore\n");
  const fallback = jest.fn();
  await route(near.channel("line"), { by: String, handlers: { quit: (_, channel) => channel.close() }, fallback });
  expect(fallback).not.toHaveBeenCalled();
});

test("lets a handler make a request on its own channel", async () => {
  const [near, far] = pair();
  const seen: string[] = [];
  const channel = near.channel("line", { isReply: (message) => message.startsWith("=") });
  await far.write("ask\nnext\n=answer\n");
  await far.end();
  await route(channel, {
    by: String,
    handlers: { ask: async () => seen.push(await channel.request("question")) },
    fallback: (message) => seen.push(message),
  });
  expect(seen).toEqual(["=answer", "next"]);
});

test("a timeout or an abort ends it and loses no message", async () => {
  const [near, far] = pair();
  const channel = near.channel("line");
  const abort = new AbortController();
  const routes = { by: String, handlers: { stop: () => abort.abort("stopped") }, onError: jest.fn() };
  await expect(route(channel, { ...routes, timeout: 1 })).rejects.toMatchObject({ code: "TIMEOUT" });
  await far.write("stop\nleft\n");
  await expect(route(channel, { ...routes, signal: abort.signal })).rejects.toBe("stopped");
  expect(await channel.read()).toBe("left");
});

test.each([undefined, {}, { handlers: { a: 1 } }, { handlers: {}, by: {} }, { handlers: {}, onError: 1 }])(
  "rejects the options %j",
  async (options) => {
    await expect(route(channelOf(), options as never)).rejects.toThrow(TypeError);
  },
);

describe("concurrency", () => {
  /** Routes four jobs, each of which waits for the test to settle it. */
  function jobs(concurrency: number) {
    const channel = channelOf(...[0, 1, 2, 3].map((id) => ({ type: "job", id })));
    const started: { resolve(value?: unknown): void; reject(error: unknown): void }[] = [];
    const job = () => new Promise((resolve, reject) => started.push({ resolve, reject }));
    return { channel, started, routed: route(channel, { handlers: { job }, concurrency }) };
  }

  test("runs that many handlers at once, and resolves after the last", async () => {
    const { started, routed } = jobs(2);
    for (const [finish, count] of [
      [1, 2],
      [2, 3],
      [3, 4],
      [0, 4],
    ]) {
      expect([await isPending(routed), started.length]).toEqual([true, count]);
      started[finish].resolve();
    }
    await routed;
  });

  test("after a throw, takes no more messages, and rejects once the others have finished", async () => {
    const { channel, started, routed } = jobs(3);
    await isPending(routed);
    started[1].reject("first");
    started[0].reject("second");
    expect([await isPending(routed), started.length]).toEqual([true, 3]);
    started[2].resolve();
    await expect(routed).rejects.toBe("first");
    expect(await channel.read()).toMatchObject({ id: 3 });
  });

  test("a throw ends the wait for the next message", async () => {
    const [near, far] = pair();
    await far.write("ndjson", { type: "job" });
    const job = () => turn().then(() => Promise.reject(new Error("failed")));
    await expect(route(near.channel("ndjson"), { handlers: { job }, concurrency: Infinity })).rejects.toThrow("failed");
  });

  test.each([0, 1.5, "2"])("refuses %j", async (concurrency) => {
    await expect(jobs(concurrency as number).routed).rejects.toThrow("concurrency");
  });
});

test.each([
  new BadFrameError("another handle's", { offset: 0, excerpt: "", recoverable: true }),
  new ClosedError("another handle's"),
  new ClosedError("another handle's, destroyed", { cause: "a reason" }),
])("rejects when its source has failed with a $name", async (error) => {
  async function* source() {
    yield '{"type":"ping"}\n';
    throw error;
  }
  const [ping, onError] = [jest.fn(), jest.fn()];
  const routed = route(open(source()).channel("ndjson"), { handlers: { ping }, onError });
  await expect(routed).rejects.toMatchObject({ name: error.name, message: error.message });
  expect([ping.mock.calls.length, onError.mock.calls.length]).toEqual([1, 0]);
});

test("onError may await a request in the midst of a burst", async () => {
  const [near, far] = pair();
  const channel = near.channel("ndjson", { isReply: (message) => message === "pong" });
  const [fallback, replies] = [jest.fn(), [] as unknown[]];
  const onError = async () => replies.push(await channel.request("ping"));
  const routed = route(channel, { handlers: {}, fallback, onError });
  await far.write("noise\n");
  await far.read("ndjson");
  await far.write(`${"1\n".repeat(2000)}"pong"\n`);
  await far.end();
  await routed;
  expect([replies, fallback.mock.calls.length]).toEqual([["pong"], 2000]);
});

test("rejects a handle in place of a channel", async () => {
  await expect(route(open([]) as never, { handlers: {} })).rejects.toThrow("handle.channel");
});

test("types narrow on the discriminant", async () => {
  const channel = open([]).channel(messages);
  await route(channel, {
    handlers: {
      add: (message) => expectTypeOf(message).toEqualTypeOf<{ type: "add"; amount: number }>(),
      shout: (message) => expectTypeOf(message.words).toEqualTypeOf<string>(),
    },
    fallback: (message) => expectTypeOf(message).toEqualTypeOf<Message>(),
  });
  await route(channel, {
    by: (message) => message.type,
    handlers: { add: (message) => expectTypeOf(message).toEqualTypeOf<Message>() },
  });
  const packets = open([]).channel(map("ndjson", { decode: (value) => value as { kind: number } }));
  await route(packets, { by: "kind", handlers: { 1: (packet) => expectTypeOf(packet.kind).toEqualTypeOf<number>() } });
  await route(packets, {
    by: ({ kind }) => (kind > 0 ? "call" : "reply"),
    handlers: { call: (packet) => expectTypeOf(packet).toEqualTypeOf<{ kind: number }>() },
  });
  await route(channelOf(), { by: "op", handlers: { any: (message) => expectTypeOf(message).toBeUnknown() } });
  // @ts-expect-error: no message has this type
  await route(channel, { by: "type", handlers: { remove: () => 0 } });
  // @ts-expect-error: no message has this key
  await route(channel, { by: "tpye", handlers: {} });
});
