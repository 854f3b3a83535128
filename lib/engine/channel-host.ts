import type { WaitOptions } from "../base/check.js";
import type { Codec } from "../framing/codec.js";
import type { Settings } from "./settings.js";
import type { Deadlines } from "./waiter.js";

/** What a write takes, beside its format's options. */
export interface WriteOptions extends WaitOptions {
  /** On a message transport, sends a text message instead of a binary one. Default: the handle's `text`. */
  readonly text?: boolean | undefined;
}

/** What a channel needs of its handle beyond the public methods. */
export interface ChannelHost extends Deadlines {
  readonly settings: Settings;
  /**
   * Writes one frame, and gives the promise of its drain. It throws if the frame is refused. `queued` is called once
   * the frame has its place, before any tap sees it.
   */
  send<T>(codec: Codec<unknown, T>, value: T, options: WriteOptions | undefined, queued: () => void): Promise<void>;
  /**
   * Hears what waiting calls get when the handle is closed, destroyed or detached, in a microtask if it already is.
   * Returns the function that stops.
   */
  watchShut(listener: (error: Error) => void): () => void;
}
