import { checkDuration, checkFlag, checkLimit } from "../base/check.js";

/** A handle's limits and default deadlines. Sizes are bytes, times are milliseconds. */
export interface LimitOptions {
  /** The largest payload read, prefix and terminator not counted. Default: 16 MiB. */
  readonly maxFrameSize?: number;
  /** The read-ahead at which the source is paused, unless a waiting read needs more. Default: 64 KiB. */
  readonly highWaterMark?: number;
  /** The cap on read-ahead from a source that cannot be paused. Default: 64 MiB. */
  readonly maxReadBuffer?: number;
  /** The unsent bytes that still count as drained. Default: 0. */
  readonly lowWaterMark?: number;
  /** A write that finds more than this still queued fails the handle. Default: 256 MiB. */
  readonly maxWriteBuffer?: number;
  /** The `timeout` of a read that gives none. Default: none. */
  readonly readTimeout?: number;
  /** The `timeout` of a write that gives none. Default: none. */
  readonly writeTimeout?: number;
  /** On a message transport, sends text messages instead of binary ones. Default: false. */
  readonly text?: boolean;
}

type Unset = "maxFrameSize" | "readTimeout" | "writeTimeout";

/** The options with their defaults. An unset `maxFrameSize` stays so, since its default depends on the format. */
export type Settings = Required<Omit<LimitOptions, Unset>> & Pick<LimitOptions, Unset>;

export function settingsFrom(options: LimitOptions): Settings {
  return {
    maxFrameSize: checkLimit("maxFrameSize", options.maxFrameSize),
    highWaterMark: checkLimit("highWaterMark", options.highWaterMark) ?? 64 * 1024,
    maxReadBuffer: checkLimit("maxReadBuffer", options.maxReadBuffer) ?? 64 * 1024 * 1024,
    lowWaterMark: checkLimit("lowWaterMark", options.lowWaterMark) ?? 0,
    maxWriteBuffer: checkLimit("maxWriteBuffer", options.maxWriteBuffer) ?? 256 * 1024 * 1024,
    readTimeout: checkDuration("readTimeout", options.readTimeout),
    writeTimeout: checkDuration("writeTimeout", options.writeTimeout),
    text: checkFlag("text", options.text) ?? false,
  };
}
