import type { TLSSocket } from "node:tls";
import { type Bytes, type Receiver, toTransport } from "../../index.js";
import { Relay } from "./relay.js";
import { sessionError } from "./tls-errors.js";

/** A socket that is encrypted from its first byte: an ordinary stream, except that OpenSSL's errors are `TlsError`. */
export class TlsSocketTransport extends Relay {
  constructor(socket: TLSSocket) {
    super(toTransport(socket), socket);
  }

  override start(receiver: Receiver): void {
    this.inner.start({
      data: (chunk) => receiver.data(chunk),
      end: () => receiver.end(),
      fail: (error) => receiver.fail(sessionError(error)),
      stopWrites: (error) => receiver.stopWrites(sessionError(error)),
    });
  }

  override write(chunk: Bytes | string): Promise<void> | void {
    return this.inner.write?.(chunk)?.catch(throwSessionError);
  }

  detach(): Promise<void> | void {
    return this.inner.detach?.();
  }

  /** @internal */
  unrefLinger(): void {
    this.inner.unrefLinger?.();
  }
}

function throwSessionError(cause: unknown): never {
  throw sessionError(cause);
}
