import type { Bytes } from "../base/bytes.js";
import { Fifo } from "../base/fifo.js";
import type { Framer } from "../framing/framer.js";
import { type InletTarget, peerClosed, readOverflow, transportError } from "./inlet.js";
import type { Pacer } from "./pacer.js";
import { ignore } from "../base/promises.js";
import type { Settings } from "./settings.js";
import type { Receiver, Transport } from "./transport.js";
import type { WriteHost, WriteQueue } from "./write-queue.js";

/** What a handle gives up when its transport is swapped. */
interface Handover {
  readonly transport: Transport;
  readonly writes: WriteQueue;
  readonly pacer: Pacer;
  readonly settings: Settings;
}

/**
 * A swapped-out transport as its successor sees it: the input starts with what the handle had not read, and writes
 * go behind what the handle had queued. It can always be paused.
 */
export class Underlay implements Transport, InletTarget, WriteHost {
  readonly source: unknown;
  readonly messages: boolean;
  readonly pacer: Pacer;
  readonly write?: Transport["write"];
  readonly end?: Transport["end"];
  readonly sent = ignore;
  readonly buffered = 0;

  readonly #transport: Transport;
  readonly #writes: WriteQueue;
  readonly #maxReadBuffer: number;
  readonly #events = new Fifo<(receiver: Receiver) => void>();
  #held = 0;
  #dropping: Framer | undefined;
  #receiver: Receiver | undefined;
  #paused = false;
  #replaying = false;
  #sourcePaused: boolean;
  #released: boolean;

  constructor({ transport, writes, pacer, settings }: Handover, sourcePaused: boolean, released: boolean) {
    this.source = transport.source ?? transport;
    this.messages = transport.messages === true;
    this.pacer = pacer;
    this.#transport = transport;
    this.#writes = writes;
    this.#maxReadBuffer = settings.maxReadBuffer;
    this.#sourcePaused = sourcePaused;
    this.#released = released;
    if (transport.write) this.write = (chunk) => this.#write(chunk);
    if (transport.end) this.end = () => writes.flush().then(() => transport.end?.());
  }

  /** Takes what the handle had not read. A frame or body that was being dropped is first dropped to its end. */
  takeInput(unread: Framer): void {
    unread.dropArrived();
    this.#dropping = unread.dropping ? unread : undefined;
    if (!this.#dropping) for (const chunk of unread.remove()) this.#hold(chunk);
    this.#replay();
  }

  start(receiver: Receiver): void {
    this.#receiver = receiver;
    this.#replay();
  }

  pause(): void {
    this.#paused = true;
    this.#replay();
  }

  resume(): void {
    this.#paused = false;
    this.#replay();
  }

  async close(): Promise<void> {
    if (this.#released) return;
    if (!this.#writes.empty) await this.#writes.flush();
    if (this.#transport.close) await this.#transport.close();
    else this.#transport.destroy();
    this.#released = true;
  }

  destroy(reason?: Error): void {
    if (this.#released) return;
    this.#released = true;
    this.#transport.destroy(reason);
  }

  received(chunk: Bytes | string): void {
    if (this.#released) return;
    if (this.#dropping) {
      this.#dropping.receive(chunk);
      return this.takeInput(this.#dropping);
    }
    this.#hold(chunk);
    this.#replay();
    if (this.#transport.pause || this.#held <= this.#maxReadBuffer) return;
    const overflow = readOverflow(this.#maxReadBuffer);
    this.destroy(overflow);
    this.failed(overflow);
  }

  inputEnded(): void {
    const truncated = this.#dropping?.input.truncated("a frame that was being dropped");
    this.#events.push((receiver) => (truncated ? receiver.fail(truncated) : receiver.end()));
    this.#replay();
  }

  /** The failure waits behind the input that came first, but writes cannot wait for a reader. */
  failed(error: Error): void {
    this.writesStopped(error);
    this.#events.push((receiver) => receiver.fail(error));
    this.#replay();
  }

  writesStopped(error: Error | undefined): void {
    this.#writes.abort(error ?? peerClosed());
    if (this.#receiver) this.#receiver.stopWrites(error);
    else this.#events.unshift((receiver) => receiver.stopWrites(error));
  }

  writeFailed(error: unknown): void {
    this.writesStopped(transportError("Writing", error));
  }

  #write(chunk: Bytes | string): Promise<void> {
    this.#writes.add(chunk, typeof chunk === "string");
    return this.#writes.flush();
  }

  #hold(chunk: Bytes | string): void {
    this.#held += chunk.length;
    this.#events.push((receiver) => {
      this.#held -= chunk.length;
      receiver.data(chunk);
    });
  }

  #replay(): void {
    const receiver = this.#receiver;
    if (this.#replaying) return;
    this.#replaying = true;
    try {
      while (receiver && !this.#paused && this.#events.length > 0) this.#events.shift()?.(receiver);
    } finally {
      this.#replaying = false;
    }
    const pause = this.#paused || !receiver;
    if (pause === this.#sourcePaused || this.#released) return;
    this.#sourcePaused = pause;
    if (pause) this.#transport.pause?.();
    else this.#transport.resume?.();
  }
}
