import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createParser } from "eventsource-parser";
import { open } from "framehandle";
import { jsonArray, resp, sse } from "framehandle/protocols";
import { Redis } from "ioredis";
import JSONStream from "JSONStream";
import RedisParser from "redis-parser";
import { RedisClient } from "../../examples/redis-client.js";
import { type Race, streamOf } from "../race.js";
import { Tally } from "../tally.js";
import { cut, type Framing, FRAMINGS, records, texts, withNonAscii, workload, type Workload } from "../workloads.js";

const bulk: Framing = (payload) => `$${Buffer.byteLength(payload)}\r\n${payload}\r\n`;

/** Each letter takes two bytes. */
function inCyrillic(values: readonly string[]): string[] {
  return values.map((value) => value.replace(/[a-z]/g, (letter) => String.fromCharCode(letter.charCodeAt(0) + 0x3cf)));
}

function respRace(title: string, replies: () => Workload, count: (tally: Tally, reply: unknown) => void): Race {
  return {
    title,
    workload: replies,
    async ours(tally, work) {
      for await (const batch of open(streamOf(work)).batches(resp())) for (const reply of batch) count(tally, reply);
    },
    peers: {
      async "redis-parser"(tally, work) {
        const input = streamOf(work);
        const parser = new RedisParser({
          returnReply: (reply) => count(tally, reply),
          returnError: (error) => input.destroy(error),
        });
        await once(
          input.on("data", (chunk: Buffer) => parser.execute(chunk)),
          "end",
        );
      },
    },
  };
}

function sseRace(title: string, events: () => Workload): Race {
  return {
    title,
    workload: events,
    async ours(tally, work) {
      for await (const batch of open(streamOf(work)).batches(sse())) for (const event of batch) tally.text(event.data);
    },
    peers: {
      async "eventsource-parser"(tally, work) {
        const parser = createParser({ onEvent: (event) => tally.text(event.data) });
        await once(
          streamOf(work)
            .setEncoding("utf8")
            .on("data", (text: string) => parser.feed(text)),
          "end",
        );
      },
    },
  };
}

/** Starts a server on a private socket, which lasts as long as this process. */
async function serveRedis(): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), "framehandle-bench-"));
  const path = join(folder, "redis.sock");
  const server = spawn("redis-server", ["--port", "0", "--unixsocket", path, "--save", ""], { cwd: folder });
  process.on("exit", () => {
    server.kill();
    rmSync(folder, { recursive: true, force: true });
  });
  await open(server.stdout).read("regex", { accept: /ready to accept connections/i });
  return path;
}

export const PROTOCOL_RACES: Race[] = [
  respRace(
    "RESP strings, `batches`",
    () => workload(texts(200_000, 64), FRAMINGS.bulk),
    (tally, reply) => tally.text(reply as string),
  ),
  respRace(
    "RESP mixed arrays, `batches`",
    () => workload(texts(80_000, 64), (payload) => `*4\r\n+OK\r\n:1234567\r\n$-1\r\n${FRAMINGS.bulk(payload)}`),
    (tally, reply) => tally.text((reply as string[])[3]),
  ),
  respRace(
    "RESP strings, a fifth non-ASCII",
    () => workload(withNonAscii(texts(200_000, 64)), bulk),
    (tally, reply) => tally.text(reply as string),
  ),
  respRace(
    "RESP strings, all non-ASCII",
    () => workload(inCyrillic(texts(100_000, 36)), bulk),
    (tally, reply) => tally.text(reply as string),
  ),
  respRace(
    "RESP integers, `batches`",
    () =>
      workload(
        Array.from({ length: 1_000_000 }, (_, index) => String(index)),
        (digits) => `:${digits}\r\n`,
        (tally, digits) => tally.add(0, Number(digits)),
      ),
    (tally, reply) => tally.add(0, reply as number),
  ),
  {
    title: "20,000 pipelined Redis requests",
    needs: "redis-server",
    workload: () => workload(texts(20_000, 64), FRAMINGS.bulk),
    serve: serveRedis,
    async ours(tally, { values }, path) {
      const redis = await RedisClient.connect({ path });
      for (const reply of await Promise.all(values.map((value) => redis.call(["ECHO", value]))))
        tally.text(reply as string);
      await redis.close();
    },
    peers: {
      async ioredis(tally, { values }, path) {
        const redis = new Redis({ path, enableAutoPipelining: true });
        for (const reply of await Promise.all(values.map((value) => redis.echo(value)))) tally.text(reply);
        redis.disconnect();
      },
      async "ioredis, pipeline()"(tally, { values }, path) {
        const redis = new Redis({ path });
        const pipeline = redis.pipeline();
        for (const value of values) pipeline.echo(value);
        for (const [, reply] of (await pipeline.exec()) ?? []) tally.text(reply as string);
        redis.disconnect();
      },
    },
  },
  sseRace("server-sent events, `batches`", () => workload(texts(150_000, 64), FRAMINGS.sse)),
  sseRace("server-sent events, a fifth non-ASCII", () => workload(withNonAscii(texts(150_000, 64)), FRAMINGS.sse)),
  sseRace("server-sent events, all non-ASCII", () => workload(inCyrillic(texts(100_000, 36)), FRAMINGS.sse)),
  sseRace("server-sent events with ids", () => {
    let id = 0;
    return workload(texts(150_000, 64), (payload) => `id: ${id++}\n${FRAMINGS.sse(payload)}`);
  }),
  {
    title: "elements of a JSON array, `for await`",
    workload() {
      const values = records(60_000);
      const expected = new Tally();
      for (const value of values) expected.record(JSON.parse(value));
      return { values, chunks: cut([Buffer.from(`[${values.join(",\n")}]`)], 64 * 1024), expected };
    },
    async ours(tally, work) {
      for await (const element of open(streamOf(work)).frames(jsonArray())) tally.record(element);
    },
    peers: {
      async JSONStream(tally, work) {
        const elements = streamOf(work).pipe(JSONStream.parse("*"));
        await once(
          elements.on("data", (element) => tally.record(element)),
          "end",
        );
      },
    },
  },
];
