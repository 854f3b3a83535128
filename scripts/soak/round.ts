import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { type AnyHandle, isHandleError } from "framehandle";
import { connect, listen } from "framehandle/node";
import type { Random } from "../fuzz/random.js";
import { FaultyProxy } from "./proxy.js";
import { CONVERSATION_ID, formatOf, frameOf } from "./traffic.js";

const HOST = "127.0.0.1";
/** How long after the round's end a conversation may still be waiting. */
const GRACE_MS = 60_000;
const LONGEST_PAUSE_MS = 2000;

/** The errors that a connection which lost bytes may give. */
function isBreak(error: unknown): boolean {
  return (["END_OF_STREAM", "TRUNCATED", "TRANSPORT"] as const).some((code) => isHandleError(error, code));
}

/** Clients that talk to an echo server through the proxy, and dial again whenever a conversation is over. */
export class Round {
  readonly counts = { conversations: 0, finished: 0, broken: 0, mostAtOnce: 0, frames: 0, readsRetried: 0 };
  readonly problems: string[] = [];
  readonly #random: Random;
  #open = 0;
  #serving = 0;

  constructor(random: Random) {
    this.#random = random;
  }

  /** Resolves to the faults that the proxy made. */
  async run(connections: number, ms: number): Promise<FaultyProxy["faults"]> {
    const server = await listen({ host: HOST, port: 0 }, (handle) => this.#echo(handle));
    const proxy = new FaultyProxy(server.address.port, this.#random);
    const port = await proxy.listen();
    const until = performance.now() + ms;
    const clients = Array.from({ length: connections }, async () => {
      await sleep(this.#random.below(Math.min(ms / 2, LONGEST_PAUSE_MS)));
      while (performance.now() < until) await this.#converse(port, proxy, until);
    });
    const everything = Promise.all(clients).then(async () => {
      await proxy.close();
      while (this.#serving > 0) await sleep(50);
      await server.close();
    });
    const patience = new AbortController();
    const overdue = sleep(ms + GRACE_MS, undefined, { signal: patience.signal }).then(() => {
      this.problems.push(`${this.#open} clients and ${this.#serving} handlers still wait, long after the end`);
    });
    await Promise.race([everything, overdue]);
    patience.abort();
    return proxy.faults;
  }

  async #converse(port: number, proxy: FaultyProxy, until: number): Promise<void> {
    const id = this.counts.conversations++;
    const handle = await connect({ host: HOST, port });
    const fate = proxy.follow((handle.source as Socket).localPort ?? 0);
    this.counts.mostAtOnce = Math.max(this.counts.mostAtOnce, ++this.#open);
    const writes = [handle.write(CONVERSATION_ID, id)];
    try {
      for (let sent = 0, read = 0; performance.now() < until && !this.#random.oneIn(30);) {
        for (let burst = this.#random.below(8); burst >= 0; burst--, sent++) {
          writes.push(handle.write(formatOf(sent), frameOf(id, sent)));
        }
        // The last echoes of a conversation are left until after the half-close.
        const last = this.#random.oneIn(30);
        if (last) await handle.end();
        for (; read < sent; read++) await this.#expect(handle, id, read);
        if (last) break;
        await sleep(this.#random.below(LONGEST_PAUSE_MS));
      }
      await Promise.all(writes);
      await handle.end();
      for await (const extra of handle.frames("raw"))
        this.problems.push(`conversation ${id} has ${extra.length} extra bytes`);
      this.counts.finished++;
    } catch (error) {
      if (isBreak(error) && fate.lostBytes) this.counts.broken++;
      else this.problems.push(`conversation ${id} failed with no such fault made: ${String(error)}`);
    }
    await Promise.allSettled([...writes, handle.close()]);
    await Promise.all([handle.ended, handle.closed]);
    this.#open--;
  }

  async #echo(handle: AnyHandle): Promise<void> {
    this.#serving++;
    try {
      const id = await handle.read(CONVERSATION_ID);
      for (let sequence = 0; ; sequence++)
        await handle.write(formatOf(sequence), await this.#expect(handle, id, sequence));
    } catch (error) {
      if (!isBreak(error)) this.problems.push(`the server failed: ${String(error)}`);
    } finally {
      this.#serving--;
    }
  }

  /** Reads the frame that has to come next. The first try often times out, which must lose nothing. */
  async #expect(handle: AnyHandle, id: number, sequence: number): Promise<string> {
    const format = formatOf(sequence);
    const frame = await handle.read(format, { timeout: this.#random.below(500) }).catch((error: unknown) => {
      if (!isHandleError(error, "TIMEOUT")) throw error;
      this.counts.readsRetried++;
      return handle.read(format);
    });
    const expected = frameOf(id, sequence);
    if (frame !== expected) throw new Error(`frame ${id}.${sequence} is wrong: ${JSON.stringify(frame).slice(0, 60)}`);
    this.counts.frames++;
    return expected;
  }
}
