import { checkFlag, checkNumber } from "../base/check.js";

/** How a TCP socket is tuned. A Unix socket ignores these. */
export interface SocketOptions {
  /** Sends each write at once, without Nagle's algorithm. Default: true. */
  readonly noDelay?: boolean | undefined;
  /**
   * Has the system probe a silent peer. A number is the silence before the first probe, from 1,000 ms; `true` leaves
   * that to the system. Default: false.
   */
  readonly keepAlive?: boolean | number | undefined;
  /** With `keepAlive: true`, the same silence under Node's name for it. */
  readonly keepAliveInitialDelay?: number | undefined;
}

/** What `net.connect` and `net.createServer` both take. */
export interface SocketSettings {
  readonly allowHalfOpen: true;
  readonly noDelay: boolean;
  readonly keepAlive: boolean;
  readonly keepAliveInitialDelay: number;
}

/** Node rounds down to seconds, and Linux takes at most 32,767 of them. Neither complains. */
const isProbeDelay = (ms: unknown): boolean => typeof ms === "number" && ms >= 1000 && ms <= 32_767_000;

export function socketSettingsFrom(options: SocketOptions): SocketSettings {
  const { noDelay = true, keepAlive = false } = options;
  checkFlag("noDelay", noDelay);
  if (typeof keepAlive !== "boolean") {
    checkNumber("keepAlive", "true, false or milliseconds from 1000 to 32767000", keepAlive, isProbeDelay(keepAlive));
  }
  const keepAliveInitialDelay = typeof keepAlive === "number" ? keepAlive : (options.keepAliveInitialDelay ?? 0);
  return { allowHalfOpen: true, noDelay, keepAlive: keepAlive !== false, keepAliveInitialDelay };
}
