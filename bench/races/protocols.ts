import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createParser } from "eventsource-parser";
import { open } from "framehandle";
import { resp, sse } from "framehandle/protocols";
import { Redis } from "ioredis";
import RedisParser from "redis-parser";
import { RedisClient } from "../../examples/redis-client.js";
import { type Race, streamOf } from "../race.js";
import type { Tally } from "../tally.js";
import { FRAMINGS, texts, workload, type Workload } from "../workloads.js";

function respRace(title: string, replies: () => Workload, count: (tally: Tally, reply: unknown) => void): Race {
  return {
    title,
    target: 1,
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
  {
    title: "20,000 pipelined Redis requests",
    target: 1,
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
  {
    title: "server-sent events, `batches`",
    workload: () => workload(texts(150_000, 64), FRAMINGS.sse),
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
  },
];
