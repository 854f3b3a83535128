import { checkWait, type WaitOptions } from "../base/check.js";
import { BufferOverflowError, EndOfStreamError, isHandleError } from "../base/errors.js";
import { rejection } from "../base/promises.js";
import { Timer } from "../base/timer.js";
import type { ChannelHost, WriteOptions } from "../engine/channel-host.js";
import type { FrameIterator, IterateOptions } from "../engine/frame-iterator.js";
import type { Capabilities } from "../engine/transport.js";
import type { Codec } from "../framing/codec.js";
import { type Arrival, arrivals, failure } from "./arrival.js";
import type { ChannelOptions } from "./channel-options.js";
import { Mailbox, MAX_QUEUED_BYTES, type Reader } from "./mailbox.js";
import { Requests, type RequestsHost } from "./requests.js";
import { sender } from "./sender.js";

/** What a channel needs of a handle's public side. */
export interface ChannelHandle {
  readonly buffered: number;
  readonly position: number;
  readonly capabilities: Capabilities;
  readonly closed: Promise<Error | undefined>;
  readonly refusal: Error | undefined;
  frames<T>(
    codec: Codec<T, never>,
    options: IterateOptions & Pick<ChannelOptions<T>, "maxFrameSize">,
  ): FrameIterator<T>;
  write<T>(codec: Codec<unknown, T>, value: T, options?: WriteOptions): Promise<void>;
  end(options?: WaitOptions): Promise<void>;
  close(options?: WaitOptions): Promise<void>;
  destroy(reason?: unknown): void;
}

/** How long requests wait for a full inbox that nobody reads. */
const LONGEST_STALL = 1000;

/** Reads a channel's messages while anyone wants one and there is room, and hands each to a request or the inbox. */
export class Dispatcher<Read, Write> {
  /** The messages and bad frames that no request took. */
  readonly inbox = new Mailbox<Read>();
  readonly requests: Requests<Read, Write>;
  /** What the channel's waits report to. */
  readonly host: RequestsHost<Write>;
  /** The default deadline of a wait. */
  readonly timeout: number | undefined;
  /** The count of routes and loops over the inbox that are running. */
  loops = 0;
  readonly #options: ChannelOptions<Read, Write>;
  readonly #openFrames: () => FrameIterator<Arrival<Read>>;
  readonly #watchShut: () => () => void;
  /** Dropped when its waiting step is withdrawn. */
  #frames: FrameIterator<Arrival<Read>> | undefined;
  #pulling = false;
  #stall: Timer | undefined;
  /** Set while requests are held back, and so have no read on the handle to tell them that it is closed. */
  #unwatch: (() => void) | undefined;
  #shut = false;
  /** A bad frame that cannot be skipped, and the handle's position there. */
  #stuck: { readonly error: Error; readonly position: number } | undefined;
  readonly #handle: ChannelHandle;

  constructor(
    handle: ChannelHandle,
    readCodec: Codec<Read, never>,
    writeCodec: Codec<unknown, Write>,
    options: ChannelOptions<Read, Write>,
    host: ChannelHost,
  ) {
    const { text, maxFrameSize } = options;
    const codec = arrivals(readCodec, options.replyId);
    const onBadFrame: IterateOptions["onBadFrame"] = (error) => {
      const arrival = failure(error, error.offset);
      const { waiting } = this.requests;
      if (!this.requests.answer(arrival) && !options.onBadFrame) {
        this.inbox.put({ ...arrival, reported: this.requests.waiting < waiting });
      }
      options.onBadFrame?.(error);
      this.update();
    };
    this.timeout = host.settings.readTimeout;
    this.#handle = handle;
    this.#options = options;
    this.#openFrames = () => handle.frames(codec, { timeout: Infinity, maxFrameSize, onBadFrame });
    this.#watchShut = () =>
      host.watchShut((error) => {
        // From here on no limit holds a read back, so that it meets the handle's refusal.
        this.#shut = true;
        if (this.#pulling) return;
        this.#pulling = true;
        this.#failed(error);
      });
    const send = sender(handle, host, writeCodec, text);
    this.host = {
      send: (request, queued) => {
        // The peer would carry out a request that is bound to reject.
        if (this.#stuck?.position === handle.position && handle.buffered > 0) throw this.#stuck.error;
        send(request, queued);
      },
      arrived: () => handle.position + handle.buffered,
      expired: ({ task }, timeout) => host.timedOut("read", timeout, task.awaited),
      cancelled: () => this.update(),
    };
    this.requests = new Requests(this.host, options);
  }

  /** The next message of the inbox. */
  read(options: WaitOptions | undefined, reader?: Reader): Promise<Read> {
    try {
      checkWait(options);
    } catch (error) {
      return rejection(error);
    }
    const message = this.inbox.take(this.host, options?.timeout ?? this.timeout, options?.signal, reader);
    this.update();
    return message;
  }

  /** Sends what is due, and starts or withdraws the read on the handle to fit what is awaited. */
  update(): void {
    const { requests, inbox } = this;
    if (requests.unsent.first) requests.sendDue();
    // As a rule nothing is unread and nothing was held back, so there is no limit to look at.
    const heldBack =
      (inbox.bytes > 0 || requests.filling !== undefined || this.#unwatch !== undefined) && this.#holdBack();
    if (!heldBack && (requests.size > 0 || inbox.readers.first)) {
      if (this.#pulling) return;
      this.#pulling = true;
      (this.#frames ??= this.#openFrames()).next().then(this.#pulled, this.#failed);
    } else if (this.#pulling) {
      const frames = this.#frames;
      this.#frames = undefined;
      void frames?.return();
    }
  }

  /** Whether unread messages keep requests from their replies. Meanwhile it watches for a stall and for a close. */
  #holdBack(): boolean {
    const { requests, inbox } = this;
    const { size, waiting } = requests;
    if (this.loops === 0 && waiting > 0) this.#makeRoom();
    const limit = this.#reached(inbox, this.loops > 0 && waiting > 0);
    if (limit && waiting > 0) {
      this.#stall ??= new Timer(LONGEST_STALL, () => {
        const message = `A reply is stuck after ${inbox.unread.length} messages that nobody reads; see \`${limit[0]}\``;
        requests.rejectAll(new BufferOverflowError(message, { limit: limit[1], recoverable: true }));
        this.update();
      });
    } else {
      this.#stall?.cancel();
      this.#stall = undefined;
    }
    if (size > 0 && (limit || this.#replyIsUnread())) {
      this.#unwatch ??= this.#watchShut();
      return true;
    }
    this.#unwatch?.();
    this.#unwatch = undefined;
    return false;
  }

  /** Late replies, and errors that a request has reported, must not stop a caller that never reads. */
  #makeRoom(): void {
    const { requests, inbox } = this;
    for (let oldest; (oldest = inbox.unread.at(0)) && this.#reached(inbox, false);) {
      if (!oldest.reported && !requests.mayBeLate(oldest)) return;
      void inbox.take(this.host, undefined);
    }
  }

  /** A reply of several messages is read ahead only for others' sake. Its own loop may await a request made since. */
  #replyIsUnread(): boolean {
    const { size, waiting, made, filling } = this.requests;
    const parts = filling?.parts;
    if (!parts?.mailbox.bytes || this.#shut) return false;
    if (size === 1 && !this.inbox.readers.first) return true;
    return !!this.#reached(parts.mailbox, waiting > 1 && made > parts.madeBefore);
  }

  /** The limit that a mailbox has reached, if any. */
  #reached({ unread, bytes }: Mailbox<Read>, inLoop: boolean): [option: string, limit: number] | undefined {
    if (bytes === 0 || this.#shut) return undefined;
    const { maxQueued = inLoop ? Infinity : 1024, maxQueuedBytes = MAX_QUEUED_BYTES } = this.#options;
    if (unread.length >= maxQueued) return ["maxQueued", Math.max(1, maxQueued)];
    return bytes >= maxQueuedBytes ? ["maxQueuedBytes", maxQueuedBytes] : undefined;
  }

  readonly #pulled = ({ done, value }: IteratorResult<Arrival<Read>, undefined>): void => {
    if (done && this.#frames) return this.#failed(new EndOfStreamError("The input ended before the next message"));
    if (value && !this.requests.answer(value)) this.inbox.put(value);
    this.#pulling = false;
    this.update();
  };

  /** Reading stops here until the next call, which meets the same error unless the handle was mended. */
  readonly #failed = (error: unknown): void => {
    const badFrame = isHandleError(error, "BAD_FRAME") || isHandleError(error, "FRAME_TOO_LARGE");
    this.#stuck = badFrame && !error.recoverable ? { error, position: this.#handle.position } : undefined;
    this.#frames = undefined;
    this.requests.rejectAll(error, true);
    this.inbox.readers.rejectAll(error);
    this.update();
    this.#pulling = false;
  };
}
