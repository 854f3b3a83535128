import { appendFileSync, closeSync, openSync } from "node:fs";
import { misuse } from "../../base/check.js";
import { describePeer } from "../endpoint.js";
import { quote } from "./escape.js";
import { guard } from "../failures.js";
import type { SocketHandle } from "../socket-handle.js";

/** Escaping takes many times the size of the data, so a large frame is logged in parts. */
const BYTES_PER_LINE = 64 * 1024;

/** One spell of logging to one target. Connections are numbered from 1, in the order in which it meets them. */
export class TrafficLog {
  readonly #emit: (line: string) => unknown;
  readonly #failed: (thrown: unknown) => void;
  readonly #watched = new Map<SocketHandle, { readonly label: string; readonly untap: () => void }>();
  #descriptor: number | undefined;
  #numbered = 0;
  #stopped = false;

  /** Throws if the file cannot be opened. A later failure stops the log and goes to `failed`. */
  constructor(target: string | ((line: string) => unknown), failed: (thrown: unknown) => void) {
    if (typeof target === "function") {
      this.#emit = target;
    } else if (typeof target === "string") {
      // The log holds plaintext, passwords and all. Writing synchronously keeps it whole, and its memory bounded.
      const descriptor = (this.#descriptor = openSync(target, "a", 0o600));
      this.#emit = (line) => appendFileSync(descriptor, `${line}\n`);
    } else {
      throw misuse("target", "a path, a function or null", target);
    }
    this.#failed = (thrown) => {
      if (this.#stopped) return;
      this.stop();
      failed(thrown);
    };
  }

  watch(handle: SocketHandle): void {
    if (this.#stopped) return;
    const label = `#${++this.#numbered} ${describePeer(handle)}`;
    const untap = handle.tap((direction, data) => this.#logData(`${label} ${direction}`, data));
    this.#watched.set(handle, { label, untap });
    this.#log(`${label} open`);
  }

  forget(handle: SocketHandle, error: Error | undefined): void {
    const watched = this.#watched.get(handle);
    if (!watched) return;
    this.#watched.delete(handle);
    watched.untap();
    this.#log(`${watched.label} close${error ? ` ${quote(`${error.name}: ${error.message}`)}` : ""}`);
  }

  stop(): void {
    if (this.#stopped) return;
    this.#stopped = true;
    for (const { untap } of this.#watched.values()) untap();
    this.#watched.clear();
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
  }

  #logData(prefix: string, data: Uint8Array): void {
    let start = 0;
    do this.#log(`${prefix} ${quote(data.subarray(start, (start += BYTES_PER_LINE)))}`);
    while (start < data.length);
  }

  #log(entry: string): void {
    if (!this.#stopped) guard(() => this.#emit(`${new Date().toISOString()} ${entry}`), this.#failed);
  }
}
