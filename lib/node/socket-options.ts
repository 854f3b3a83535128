import { checkNumber, checkOptionalFlag } from "./checks.js";

/** How a TCP socket is tuned. A Unix socket ignores both. */
export interface SocketOptions {
  /** Sends each write at once, without Nagle's algorithm. Default: true. */
  readonly noDelay?: boolean;
  /**
   * Has the system probe a silent peer. A number is the silence before the first probe, from 1,000 ms; `true` leaves
   * that to the system. Default: false.
   */
  readonly keepAlive?: boolean | number;
}

/** What `net.connect` and `net.createServer` both take. */
export interface SocketSettings {
  readonly allowHalfOpen: true;
  readonly noDelay: boolean;
  readonly keepAlive: boolean;
  readonly keepAliveInitialDelay: number;
}

/** Node rounds down to seconds, and Linux takes at most 32,767 of them. Neither complains. */
const isProbeDelay = (ms: number): boolean => ms >= 1000 && ms <= 32_767_000;

export function socketSettingsFrom({ noDelay = true, keepAlive = false }: SocketOptions): SocketSettings {
  checkOptionalFlag("noDelay", noDelay);
  if (typeof keepAlive !== "boolean") {
    checkNumber("keepAlive", "true, false or milliseconds from 1000 to 32767000", keepAlive, isProbeDelay);
  }
  const keepAliveInitialDelay = typeof keepAlive === "number" ? keepAlive : 0;
  return { allowHalfOpen: true, noDelay, keepAlive: keepAlive !== false, keepAliveInitialDelay };
}
