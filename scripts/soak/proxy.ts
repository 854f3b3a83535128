import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { setImmediate as turn, setTimeout as sleep } from "node:timers/promises";
import type { Random } from "../fuzz/random.js";

const LONGEST_STALL_MS = 1500;

/** Passes loopback connections on to a port, and splits, stalls, resets and half-closes them on the way. */
export class FaultyProxy {
  readonly faults = { splits: 0, stalls: 0, resets: 0, halfCloses: 0 };
  /** The clients' ports whose connections lost bytes. Every other conversation has to finish. */
  readonly broken = new Set<number>();
  readonly #random: Random;
  readonly #server;

  constructor(target: number, random: Random) {
    this.#random = random;
    this.#server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
      const far = connect({ host: "127.0.0.1", port: target, allowHalfOpen: true, noDelay: true });
      const client = near.remotePort ?? 0;
      this.broken.delete(client);
      void Promise.all([this.#relay(near, far, client), this.#relay(far, near, client)]).then(() => {
        for (const socket of [near, far]) socket.destroySoon();
      });
    });
  }

  async listen(): Promise<number> {
    await once(this.#server.listen({ host: "127.0.0.1", port: 0, backlog: 4096 }), "listening");
    return (this.#server.address() as AddressInfo).port;
  }

  async close(): Promise<void> {
    await once(this.#server.close(), "close");
  }

  async #relay(from: Socket, to: Socket, client: number): Promise<void> {
    const random = this.#random;
    from.on("error", () => to.destroy());
    try {
      for await (const chunk of from.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        for (let at = 0; at < chunk.length && !to.writableEnded;) {
          const size = random.oneIn(2) ? chunk.length : 1 + random.below(random.oneIn(2) ? 4 : chunk.length);
          await new Promise((written) => to.write(chunk.subarray(at, (at += size)), written));
          if (at < chunk.length) this.faults.splits++;
          await this.#misbehave(from, to, client);
        }
      }
      to.end();
    } catch {
      to.destroy();
    }
  }

  async #misbehave(from: Socket, to: Socket, client: number): Promise<void> {
    const random = this.#random;
    if (from.destroyed || to.destroyed) return;
    const roll = random.below(400);
    if (roll < 10) {
      this.faults.stalls++;
      await sleep(random.below(LONGEST_STALL_MS));
    } else if (roll === 10) {
      this.faults.resets++;
      this.broken.add(client);
      for (const socket of [from, to]) {
        // A socket that is shutting down cannot be reset.
        if (socket.writableEnded) socket.destroy();
        else socket.resetAndDestroy();
      }
    } else if (roll === 11) {
      this.faults.halfCloses++;
      this.broken.add(client);
      to.end();
    } else {
      await turn();
    }
  }
}
