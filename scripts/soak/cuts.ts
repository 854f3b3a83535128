import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { setImmediate as turn, setTimeout as sleep } from "node:timers/promises";
import { type AnyHandle, isHandleError, reconnect } from "framehandle";
import { connect } from "framehandle/node";
import type { Random } from "../fuzz/random.js";
import { frameOf } from "./traffic.js";

const HOST = "127.0.0.1";
/** How long the link may go without a frame. */
const PATIENCE_MS = 30_000;

/** One link reads a numbered feed of lines, from a server that cuts each connection at a random byte. */
export class Cuts {
  readonly counts = { cuts: 0, resets: 0, refusals: 0, frames: 0, halfFrames: 0 };
  readonly problems: string[] = [];
  readonly #random: Random;

  constructor(random: Random) {
    this.#random = random;
  }

  async run(cuts: number): Promise<void> {
    const { counts, problems } = this;
    const server = createServer({ noDelay: true }, (socket) => void this.#feed(socket));
    await once(server.listen({ host: HOST, port: 0 }), "listening");
    const { port } = server.address() as AddressInfo;
    const link = reconnect(({ signal }) => connect({ host: HOST, port, signal }), {
      // The feed resumes here, so a dial that did not wait for the loop would repeat frames.
      setup: (handle: AnyHandle) => handle.write("line", String(counts.frames)),
      maxDelay: 2,
      onError(error) {
        if (isHandleError(error, "TRUNCATED")) counts.halfFrames++;
        else if (!isHandleError(error, "TRANSPORT")) problems.push(`the link heard: ${String(error)}`);
      },
    });
    try {
      for await (const frame of link.frames("line", { timeout: PATIENCE_MS })) {
        if (this.#random.oneIn(20)) await sleep(this.#random.below(8));
        if (frame !== frameOf(0, counts.frames++)) throw new Error(`a frame is wrong: ${frame.slice(0, 60)}`);
        if (counts.cuts >= cuts) break;
      }
    } catch (error) {
      problems.push(`the link failed after ${counts.cuts} cuts: ${String(error)}`);
    }
    await link.close();
    await once(server.close(), "close");
  }

  async #feed(socket: Socket): Promise<void> {
    const random = this.#random;
    socket.on("error", () => socket.destroy());
    if (random.oneIn(20)) {
      this.counts.refusals++;
      socket.resetAndDestroy();
      return;
    }
    const first = Number(String(await new Promise((resolve) => socket.once("data", resolve))));
    const frames = Array.from({ length: 1 + random.below(40) }, (_, index) => `${frameOf(0, first + index)}\n`);
    const whole = Buffer.from(frames.join(""));
    const sent = whole.subarray(0, random.below(whole.length + 1));
    for (let at = 0; at < sent.length; await turn()) socket.write(sent.subarray(at, (at += 1 + random.below(4000))));
    this.counts.cuts++;
    if (random.oneIn(3)) {
      this.counts.resets++;
      socket.resetAndDestroy();
    } else {
      socket.end();
    }
  }
}
