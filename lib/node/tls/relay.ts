import type { Bytes, Receiver, Transport } from "../../index.js";

/** Passes every call on to a two-way byte transport. A subclass overrides what it changes. */
export class Relay implements Transport {
  readonly source: unknown;
  protected readonly inner: Transport;

  constructor(inner: Transport, source: unknown) {
    this.inner = inner;
    this.source = source;
  }

  start(receiver: Receiver): void {
    this.inner.start(receiver);
  }

  pause(): void {
    this.inner.pause?.();
  }

  resume(): void {
    this.inner.resume?.();
  }

  write(chunk: Bytes | string): Promise<void> | void {
    return this.inner.write?.(chunk);
  }

  end(): Promise<void> | void {
    return this.inner.end?.();
  }

  close(): Promise<void> | void {
    return this.inner.close ? this.inner.close() : this.inner.destroy();
  }

  destroy(reason?: Error): void {
    this.inner.destroy(reason);
  }
}
