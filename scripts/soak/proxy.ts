import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { setImmediate as turn, setTimeout as sleep } from "node:timers/promises";
import type { Random } from "../fuzz/random.js";

const LONGEST_STALL_MS = 1500;

/** What the proxy did to one connection. Its conversation has to finish unless it lost bytes. */
export interface Fate {
  lostBytes: boolean;
}

/** Passes loopback connections on to a port, and splits, stalls, resets and half-closes them on the way. */
export class FaultyProxy {
  readonly faults = { splits: 0, stalls: 0, resets: 0, halfCloses: 0 };
  readonly #fates = new Map<number, Fate>();
  readonly #random: Random;
  readonly #server;

  constructor(target: number, random: Random) {
    this.#random = random;
    this.#server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
      const far = connect({ host: "127.0.0.1", port: target, allowHalfOpen: true, noDelay: true });
      const port = near.remotePort ?? 0;
      let fate: Fate | undefined;
      const fateOf = (): Fate => (fate ??= this.#fates.get(port) ?? { lostBytes: false });
      void Promise.all([this.#relay(near, far, fateOf), this.#relay(far, near, fateOf)]).then(() => {
        for (const socket of [near, far]) socket.destroySoon();
      });
    });
  }

  async listen(): Promise<number> {
    await once(this.#server.listen({ host: "127.0.0.1", port: 0, backlog: 4096 }), "listening");
    return (this.#server.address() as AddressInfo).port;
  }

  /**
   * Call this before the client's first write. The port names a connection only that long: once it is broken, the
   * system may give the port to the next, before its client has noticed.
   */
  follow(clientPort: number): Fate {
    const fate = { lostBytes: false };
    this.#fates.set(clientPort, fate);
    return fate;
  }

  async close(): Promise<void> {
    await once(this.#server.close(), "close");
  }

  async #relay(from: Socket, to: Socket, fateOf: () => Fate): Promise<void> {
    const random = this.#random;
    from.on("error", () => to.destroy());
    try {
      for await (const chunk of from.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        const fate = fateOf();
        for (let at = 0; at < chunk.length && !to.writableEnded;) {
          const size = random.oneIn(2) ? chunk.length : 1 + random.below(random.oneIn(2) ? 4 : chunk.length);
          await new Promise((written) => to.write(chunk.subarray(at, (at += size)), written));
          if (at < chunk.length) this.faults.splits++;
          await this.#misbehave(from, to, fate);
        }
      }
      to.end();
    } catch {
      to.destroy();
    }
  }

  async #misbehave(from: Socket, to: Socket, fate: Fate): Promise<void> {
    const random = this.#random;
    if (from.destroyed || to.destroyed) return;
    const roll = random.below(400);
    if (roll < 10) {
      this.faults.stalls++;
      await sleep(random.below(LONGEST_STALL_MS));
    } else if (roll === 10) {
      this.faults.resets++;
      fate.lostBytes = true;
      for (const socket of [from, to]) {
        // A socket that is shutting down cannot be reset.
        if (socket.writableEnded) socket.destroy();
        else socket.resetAndDestroy();
      }
    } else if (roll === 11) {
      this.faults.halfCloses++;
      fate.lostBytes = true;
      to.end();
    } else {
      await turn();
    }
  }
}
