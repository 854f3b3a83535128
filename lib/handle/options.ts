import type { IterateOptions } from "../engine/frame-iterator.js";
import type { LimitOptions } from "../engine/settings.js";
import type { WaitOptions } from "../engine/waiter.js";
import type { CodecTable, Format, NoCodecs } from "../codecs/format-types.js";
import type { AnyHandle } from "./handle.js";

/** What `open`, `pair` and `new Handle` take. Sizes are bytes, times are milliseconds. */
export interface HandleOptions<
  Codecs extends CodecTable = NoCodecs,
  Default extends Format<Codecs> = "line",
> extends LimitOptions {
  /** What `for await (const frame of handle)` reads, and any read that names no format. Default: `"line"`. */
  readonly format?: Default;
  /** More format names for this handle, or replacements for built-in ones. Default: none. */
  readonly codecs?: Codecs;
  /** Fails the handle after this long with no bytes moving either way. Default: none. */
  readonly idleTimeout?: number;
  /** The same for input. It rests while the handle has paused the source. Default: none. */
  readonly readIdleTimeout?: number;
  /** The same for output. Default: none. */
  readonly writeIdleTimeout?: number;
  /** Called instead of failing for `idleTimeout`, which then starts again. If it throws, the handle fails. */
  readonly onIdle?: (handle: AnyHandle) => unknown;
  /** The same for `readIdleTimeout`. */
  readonly onReadIdle?: (handle: AnyHandle) => unknown;
  /** The same for `writeIdleTimeout`: the place to send a heartbeat. */
  readonly onWriteIdle?: (handle: AnyHandle) => unknown;
}

/** What a read takes, beside its format's options. */
export interface ReadOptions extends WaitOptions {
  /** The largest payload for this call. Default: the codec's limit, or else the handle's. */
  readonly maxFrameSize?: number;
}

/** What `frames` and `batches` take, beside their format's options. `timeout` counts for each step. */
export interface FramesOptions extends ReadOptions, IterateOptions {}

/** What a write takes, beside its format's options. */
export interface WriteOptions extends WaitOptions {
  /** On a message transport, sends a text message instead of a binary one. Default: the handle's `text`. */
  readonly text?: boolean;
}
