import { type AnyHandle, type Codec, isHandleError, line, open, type ReadOptions } from "framehandle";
import { type DemoFormat, type DemoFormatName, FORMATS, PAGE_LIMITS } from "../protocol.js";
import { logError, logFrame } from "./log.js";

/** A handle on a WebSocket that logs each frame and error, with the bytes behind it. */
export class Connection {
  readonly handle: AnyHandle;
  /** False after an error that cannot be recovered from. */
  usable = true;
  readonly #format: DemoFormat;
  /** The latest input, from the start of the read under way. */
  #received: number[] = [];

  constructor(
    url: string,
    readonly formatName: DemoFormatName,
  ) {
    this.#format = FORMATS[formatName];
    this.handle = open(new WebSocket(url), PAGE_LIMITS);
    this.handle.tap((direction, data) => {
      if (direction === "read") this.#received = this.#received.concat(Array.from(data as Uint8Array));
    });
  }

  /** Tells the service the format. Like `send`, it resolves to whether that worked. */
  greet(): Promise<boolean> {
    return this.#write(FORMATS.line, this.formatName, line());
  }

  send(value: unknown, codec: Codec<unknown> = this.#format.codec): Promise<boolean> {
    return this.#write(this.#format, value, codec);
  }

  async receive(options?: ReadOptions): Promise<void> {
    const { handle } = this;
    // The bytes in front of the handle's position have been shown, or dropped as part of an oversize frame.
    this.#received.splice(0, this.#received.length - handle.buffered);
    try {
      const value = await handle.read(this.#format.codec, options);
      logFrame("received", this.#format, value, this.#consumed());
    } catch (error) {
      const consumed = this.#consumed();
      this.report(error, consumed.length > 0 ? consumed : Uint8Array.from(this.#received));
    }
  }

  report(error: unknown, bytes = new Uint8Array()): void {
    logError(error as Error, bytes);
    if (isHandleError(error) && error.recoverable) return;
    this.usable = false;
    this.handle.destroy();
  }

  async #write(format: DemoFormat, value: unknown, codec: Codec<unknown>): Promise<boolean> {
    let bytes = new Uint8Array();
    const stop = this.handle.tap((direction, data) => {
      if (direction === "write") bytes = Uint8Array.from(data as Uint8Array);
    });
    try {
      await this.handle.write(codec, value);
      logFrame("sent", format, value, bytes);
      return true;
    } catch (error) {
      this.report(error);
      return false;
    } finally {
      stop();
    }
  }

  #consumed(): Uint8Array<ArrayBuffer> {
    return Uint8Array.from(this.#received.slice(0, this.#received.length - this.handle.buffered));
  }
}
