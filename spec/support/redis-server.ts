import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type ChildHandle, spawn } from "framehandle/node";
import { describeNeeding, findProgram } from "./programs.js";

/** A suite with a redis-server of its own, which listens on a Unix socket in a private folder and saves nothing. */
export function describeWithRedis(title: string, suite: (redis: { readonly path: string }) => void): void {
  describeNeeding("redis-server", findProgram("redis-server"), title, () => {
    const redis = { path: "" };
    let folder: string;
    let server: ChildHandle;

    beforeAll(async () => {
      folder = await mkdtemp(join(tmpdir(), "redis-"));
      redis.path = join(folder, "socket");
      const settings = { port: "0", unixsocket: redis.path, dir: folder, save: "", "enable-debug-command": "local" };
      const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]);
      server = await spawn("redis-server", args);
      const log: string[] = [];
      for await (const line of server) {
        if (/ready to accept connections/i.test(line)) return;
        log.push(line);
      }
      throw new Error(`redis-server did not start:\n${log.join("\n")}`);
    });

    afterAll(async () => {
      server.child.kill("SIGKILL");
      await server.exited;
      await server.close();
      await rm(folder, { recursive: true });
    });

    suite(redis);
  });
}
