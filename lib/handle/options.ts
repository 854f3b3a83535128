import type { IterateOptions } from "../engine/frame-iterator.js";
import { checkCallback, checkDuration, checkOptions, type WaitOptions } from "../base/check.js";
import { FormatCache } from "../codecs/format-cache.js";
import { type LimitOptions, type Settings, settingsFrom } from "../engine/settings.js";
import type { CodecTable, Format, NoCodecs } from "../codecs/format-types.js";
import type { AnyHandle } from "./handle.js";

/** What `open`, `pair` and `new Handle` take. Sizes are bytes, times are milliseconds. */
export interface HandleOptions<
  Codecs extends CodecTable = NoCodecs,
  Default extends Format<Codecs> = "line",
> extends LimitOptions {
  /** What `for await (const frame of handle)` reads, and any read that names no format. Default: `"line"`. */
  readonly format?: Default | undefined;
  /** More format names for this handle, or replacements for built-in ones. Default: none. */
  readonly codecs?: Codecs | undefined;
  /** Fails the handle after this long with no bytes moving either way. Default: none. */
  readonly idleTimeout?: number | undefined;
  /** The same for input. It rests while the handle has paused the source. Default: none. */
  readonly readIdleTimeout?: number | undefined;
  /** The same for output. Default: none. */
  readonly writeIdleTimeout?: number | undefined;
  /** Called instead of failing for `idleTimeout`, which then starts again. If it throws, the handle fails. */
  readonly onIdle?: ((handle: AnyHandle) => unknown) | undefined;
  /** The same for `readIdleTimeout`. */
  readonly onReadIdle?: ((handle: AnyHandle) => unknown) | undefined;
  /** The same for `writeIdleTimeout`: the place to send a heartbeat. */
  readonly onWriteIdle?: ((handle: AnyHandle) => unknown) | undefined;
}

export const IDLE_OPTIONS = [
  ["both", "idleTimeout", "onIdle"],
  ["read", "readIdleTimeout", "onReadIdle"],
  ["write", "writeIdleTimeout", "onWriteIdle"],
] as const;

/** Checks all of a handle's options, and gives what it makes of them. */
export function prepareOptions(options: HandleOptions<CodecTable, Format<CodecTable>>): {
  settings: Settings;
  formats: FormatCache;
} {
  checkOptions(options);
  const settings = settingsFrom(options);
  const formats = new FormatCache(checkOptions(options.codecs), settings.maxFrameSize);
  if (options.format !== undefined) formats.get(options.format ?? "line", undefined);
  for (const [, period, callback] of IDLE_OPTIONS) {
    checkCallback(callback, options[callback]);
    checkDuration(period, options[period]);
  }
  return { settings, formats };
}

/** What a read takes, beside its format's options. */
export interface ReadOptions extends WaitOptions {
  /** The largest payload for this call. Default: the codec's limit, or else the handle's. */
  readonly maxFrameSize?: number | undefined;
}

/** What `frames` and `batches` take, beside their format's options. `timeout` counts for each step. */
export interface FramesOptions extends ReadOptions, IterateOptions {}

/** What `close` takes. */
export interface CloseOptions extends WaitOptions {
  /** A WebSocket's close code. Other sources ignore it. Default: 1000. */
  readonly code?: number | undefined;
  /** A WebSocket's close reason. Other sources ignore it. Default: none. */
  readonly reason?: string | undefined;
}
