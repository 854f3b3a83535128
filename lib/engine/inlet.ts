import { type Bytes, isBytes, plainBytes } from "../base/bytes.js";
import { describe } from "../base/describe.js";
import { BufferOverflowError, TransportError } from "../base/errors.js";
import { type Receiver, transportError } from "./transport.js";
import { encodeUtf8 } from "../base/utf8.js";

/** Hears a transport's reports after they have been checked. A string is a text message. */
export interface InletTarget {
  received(chunk: Bytes | string): void;
  inputEnded(): void;
  failed(error: Error): void;
  writesStopped(error: Error | undefined): void;
}

export { transportError };

export function peerClosed(): Error {
  return new TransportError("Writing failed: the peer has closed the connection");
}

export function readOverflow(limit: number): Error {
  const message = `A source that cannot be paused is more than ${limit} bytes ahead of the reader; see \`maxReadBuffer\``;
  return new BufferOverflowError(message, { limit });
}

/** The receiver that a transport is started with. Its target changes when the transport is swapped. */
export class Inlet implements Receiver {
  target: InletTarget;
  cleanCloseCodes: readonly number[] | undefined;
  readonly #messages: boolean;
  #ended = false;
  /** The first half of a surrogate pair that two strings share. */
  #carry = "";

  constructor(target: InletTarget, messages: boolean) {
    this.target = target;
    this.#messages = messages;
  }

  data(chunk: Uint8Array | string): void {
    if (this.#ended) return;
    if (typeof chunk === "string") {
      this.target.received(this.#messages ? chunk : this.#encode(chunk));
    } else if (isBytes(chunk)) {
      this.#flushCarry();
      this.target.received(plainBytes(chunk));
    } else {
      this.fail(new TypeError(`Expected the source to give a Uint8Array or a string, got ${describe(chunk)}`));
    }
  }

  end(): void {
    if (this.#ended) return;
    this.#flushCarry();
    this.#ended = true;
    this.target.inputEnded();
  }

  fail(error: unknown): void {
    this.#ended = true;
    this.target.failed(transportError("The transport", error));
  }

  stopWrites(error?: unknown): void {
    this.target.writesStopped(error === undefined ? undefined : transportError("Writing", error));
  }

  #encode(chunk: string): Bytes {
    const text = this.#carry + chunk;
    const whole = (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800 ? text.length - 1 : text.length;
    this.#carry = text.slice(whole);
    return encodeUtf8(text.slice(0, whole));
  }

  #flushCarry(): void {
    if (this.#carry === "") return;
    const carry = encodeUtf8(this.#carry);
    this.#carry = "";
    this.target.received(carry);
  }
}
