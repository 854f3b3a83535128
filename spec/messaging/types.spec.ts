import { expectTypeOf } from "expect-type";
import {
  type Bytes,
  type Channel,
  type ChannelOptions,
  json,
  line,
  type Link,
  map,
  open,
  pair,
  reconnect,
} from "framehandle";
import { connect } from "framehandle/node";
import { z } from "zod";

const Message = z.object({ id: z.number().optional(), method: z.string().optional() });
type Message = z.infer<typeof Message>;
const [near] = pair();

test("a channel's types follow the formats", () => {
  expectTypeOf(near.channel("line")).toEqualTypeOf<Channel<string>>();
  expectTypeOf(near.channel("netstring")).toEqualTypeOf<Channel<Bytes, Uint8Array | string>>();
  expectTypeOf(near.channel(json())).toEqualTypeOf<Channel<unknown>>();
  expectTypeOf(near.channel({ read: "netstring", write: line() })).toEqualTypeOf<Channel<Bytes, string>>();
  const channel = near.channel(map("line", { decode: Number }), {
    isReply: (message, request) => message.toFixed() === request.trim(),
  });
  expectTypeOf(() => channel.request("x")).returns.resolves.toEqualTypeOf<number>();
  expectTypeOf(channel.readable).toEqualTypeOf<ReadableStream<number>>();
  expectTypeOf(channel.writable).toEqualTypeOf<WritableStream<string>>();
});

test("a named format's options type the channel and its callbacks", () => {
  const checked = near.channel("ndjson", { schema: Message, isReply: (message) => message.id !== undefined });
  expectTypeOf(checked).toEqualTypeOf<Channel<Message, unknown>>();
  const text = near.channel("netstring", { encoding: "utf-8", isReply: (message) => message.startsWith("+") });
  expectTypeOf(text).toEqualTypeOf<Channel<string, Uint8Array | string>>();
  expectTypeOf(near.channel("netstring", { encoding: "utf-8", maxQueued: 1 })).toEqualTypeOf(text);
  expectTypeOf(near.channel("netstring", { maxQueued: 1 })).toEqualTypeOf<Channel<Bytes, Uint8Array | string>>();
  expectTypeOf(near.channel("int", { type: "u64be" })).toEqualTypeOf<Channel<bigint, number | bigint>>();
  expectTypeOf(near.channel("json", { parse: (text: string) => text.length })).toEqualTypeOf<
    Channel<number, unknown>
  >();
  expectTypeOf(near.channel("json", { parse: (text) => text.length })).toEqualTypeOf<Channel<number, unknown>>();
  near.channel("length-prefixed", { prefix: "u8", onBadFrame: (error) => error.offset });
  near.channel("line", { eol: ["\r\n", "\n"], maxInFlight: 1 });
  const shared: ChannelOptions<string> = { maxInFlight: 1 };
  expectTypeOf(near.channel("line", shared)).toEqualTypeOf<Channel<string>>();
  expectTypeOf(near.channel("line", { ...shared, eol: "\r\n" })).toEqualTypeOf<Channel<string>>();
  const own = open([], {
    codecs: { sized: (options: { scale: number }) => map("line", { decode: (text) => +text * options.scale }) },
  });
  expectTypeOf(own.channel("sized", { scale: 2, isReply: (message) => message > 0 })).toEqualTypeOf<
    Channel<number, string>
  >();
});

test("writeSchema types what is written, and the argument of requestId", () => {
  const Call = z.object({ id: z.number(), params: z.string() });
  const rpc = near.channel("ndjson", {
    schema: Message,
    writeSchema: Call,
    requestId: (request) => request.id.toFixed(),
    replyId: (message) => ("method" in message ? undefined : message.id?.toFixed()),
    onBadFrame: (error) => error.message,
  });
  expectTypeOf(rpc).toEqualTypeOf<Channel<Message, z.infer<typeof Call>>>();
});

test("a misspelt or mistyped option does not compile beside a right one", () => {
  // @ts-expect-error misspelt
  near.channel("line", { maxQueued: 1, maxInflight: 1 });
  // @ts-expect-error misspelt
  near.channel("line", { eol: "\n", maxInflight: 1 });
  // @ts-expect-error misspelt
  near.channel("line", { isReply: (message) => message === "", inorder: true });
  // @ts-expect-error misspelt
  near.channel("ndjson", { schema: Message, isreply: () => true });
  // @ts-expect-error misspelt
  near.channel(line(), { maxQueued: 1, maxInflight: 1 });
  // @ts-expect-error misspelt
  near.channel({ read: "line", write: "line" }, { maxQueued: 1, maxInflight: 1 });
  // @ts-expect-error another format's
  near.channel("line", { maxQueued: 1, prefix: "u8" });
  // @ts-expect-error no such prefix
  expect(() => near.channel("length-prefixed", { prefix: "u7", isReply: (message) => !message })).toThrow();
});

test("a link gives what setup gives, or else the handle", async () => {
  const signal = AbortSignal.abort();
  const dial = () => Promise.resolve(near);
  const plain = reconnect(dial, { signal });
  expectTypeOf(() => plain.ready()).returns.resolves.toEqualTypeOf(near);
  const greeted = reconnect(dial, { signal, setup: (handle) => handle.write("hello") });
  expectTypeOf(() => greeted.ready()).returns.resolves.toEqualTypeOf(near);
  const link = reconnect(({ attempt }) => (attempt ? near : near), {
    signal,
    setup: async (handle) => handle.channel("line"),
  });
  expectTypeOf(() => link.ready()).returns.resolves.toEqualTypeOf<Channel<string>>();
  for await (const frame of link.frames((channel) => channel)) expectTypeOf(frame).toEqualTypeOf<string>();
  for await (const frame of link.frames("ndjson", { schema: Message })) expectTypeOf(frame).toEqualTypeOf<Message>();
  for await (const frame of link.frames("chunk", 4)) expectTypeOf(frame).toEqualTypeOf<Bytes>();
  const codecs = { count: map("line", { decode: Number }) };
  const own = reconnect(() => connect({ host: "127.0.0.1", port: 1, codecs }), { signal });
  for await (const frame of own.frames("count")) expectTypeOf(frame).toEqualTypeOf<number>();
  for await (const frame of own.frames("line")) expectTypeOf(frame).toEqualTypeOf<string>();
  expectTypeOf(own).toExtend<Link>();
  expectTypeOf(link).toExtend<Link<Channel<string>>>();
  for await (const frame of link.frames(line())) expectTypeOf(frame).toEqualTypeOf<string>();
});
