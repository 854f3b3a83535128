import { isHandleError } from "../../base/errors.js";
import { nextTurn } from "../../base/timer.js";
import type { StringTaker, Transport } from "../../engine/transport.js";
import { linger } from "./linger.js";
import { NodeStream } from "./node-stream.js";
import type { Callback, Chunk, Stream } from "./stream.js";

type Send = (chunk: Chunk, encoding: string, callback: Callback) => void;

interface Socket extends Stream {
  readonly connecting: boolean;
  readonly bytesWritten: number;
  _write: Send;
  unref(): void;
  resetAndDestroy?(): void;
}

/** Enough turns of the event loop to empty the kernel's receive buffer, at up to 2 MiB each. */
const TURNS_TO_EMPTY = 20;

export function isSocket(stream: Stream): boolean {
  return "setNoDelay" in stream && "unref" in stream && "_write" in stream && !("isTTY" in stream);
}

/** A TCP, TLS or Unix socket, or a pipe to a child. */
export class SocketStream extends NodeStream<Socket> implements StringTaker {
  /** What a write has met, while the input that came before it is being fetched. */
  #writeError: (Error & { code?: string }) | undefined;
  #send: Send | undefined;

  /** A socket encodes a short string on its stack. Other streams may pass strings on as they are. */
  get takesStrings(): boolean {
    return true;
  }

  override pause(): void {
    if (!this.#writeError) super.pause();
  }

  /** Node destroys a socket whose write fails, and the peer's last reply with it. So it learns of that later. */
  override write(chunk: Chunk): Promise<void> | void {
    const socket = this.source;
    const send = socket._write;
    if (this.reads) socket._write = this.#send ??= this.#sendThrough.bind(this, send);
    try {
      return super.write(chunk);
    } finally {
      socket._write = send;
    }
  }

  /** All that was written is with the kernel by now, so a peer that has gone, such as a child, misses nothing. */
  override end(): Promise<void> {
    return super.end().catch((error: unknown) => {
      if (this.source.errored || !this.source.destroyed) throw error;
    });
  }

  override async close(output: Transport | undefined = this): Promise<void> {
    const socket = this.source;
    // A child that finds its output closed dies before it has read its input.
    const wrote = output instanceof SocketStream && output.source.bytesWritten > 0;
    if (socket.destroyed || socket.errored || socket.connecting) return this.destroy();
    if (!this.reads) return super.close();
    if (!this.writes && (!wrote || socket.readableEnded)) return this.destroy();
    const release = (): void => this.destroy();
    this.release();
    this.resume();
    if (this.writes) socket.end();
    else this.hear(socket, "end", release);
    socket.unref();
    this.unrefLinger = linger(socket, release, wrote ? "data" : undefined);
  }

  protected override abort(reason?: Error): void {
    const socket = this.source;
    try {
      // A reset passes a failure on to the peer. Node leaks the descriptor if it comes during a shutdown.
      if (isHandleError(reason, "TRANSPORT") && socket.writable && !socket.connecting) socket.resetAndDestroy?.();
    } catch {
      // Only plain TCP can be reset.
    }
    super.abort();
  }

  /** The kernel reports a reset once. If a write has met it, the input seems to end cleanly. */
  protected override ended(): void {
    if (!this.#writeError || this.#writeError.code === "EPIPE") super.ended();
  }

  #sendThrough(send: Send, chunk: Chunk, encoding: string, callback: Callback): void {
    const socket = this.source;
    send.call(socket, chunk, encoding, (error) => {
      if (!error) return callback();
      let turns = TURNS_TO_EMPTY;
      const report = (): void =>
        turns-- > 0 && !socket.readableEnded && !socket.destroyed ? nextTurn(report) : callback(error);
      this.#writeError = error;
      this.resume();
      report();
    });
  }
}
