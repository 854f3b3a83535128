import { misuse, type WaitOptions } from "../base/check.js";
import { BufferOverflowError } from "../base/errors.js";
import { Timer } from "../base/timer.js";
import { WaitList } from "../engine/waiter.js";
import { type Arrival, failure } from "./arrival.js";
import type { ChannelOptions } from "./channel-options.js";
import { costOf, MAX_QUEUED_BYTES, type Reader } from "./mailbox.js";
import type { Outgoing } from "./sender.js";
import { type Parts, Request, RequestList } from "./request.js";

/** What requests need of their channel. */
export interface RequestsHost<Write> {
  /** Throws if the request's frame is refused, and calls `queued` as soon as it has its place. */
  send(request: Outgoing<Write>, queued: () => void): void;
  /** The offset in the stream up to which input has arrived. */
  arrived(): number;
  readonly expired: (waiter: { readonly task: Reader }, timeout: number) => Error;
  /** Called when a request was given up. */
  cancelled(): void;
}

/** The messages that came since a bad frame that may have been a reply's last message. */
interface Unconfirmed<Read, Write> {
  readonly error: unknown;
  readonly held: [request: Request<Read, Write>, arrival: Arrival<Read>, last: unknown][];
  bytes: number;
}

/**
 * Sends requests and pairs them with replies, so that no caller gets another's. A request is in one of three lists:
 *
 *     list      holds                               when its caller gives up
 *     unsent    those that wait for a slot          it leaves
 *     sent      those whose reply is still to come  it stays to take that reply, but for ids or `forgetAbandoned`
 *     doubtful  those whose reply may be lost       it has no caller
 *
 * When a frame is lost that may or may not have been a reply, the requests sent so far become doubtful. A message
 * that fits a doubtful request is dropped, and a later request that it fits as well becomes doubtful in turn.
 *
 * A bad frame in a reply of several messages is not taken for its last. If it was, that request takes the next reply
 * for its remainder, each later one gets its successor's, and the newest gets none. So later replies are held, and no
 * request is sent while a caller waits, until the newest request gets a message and thus confirms the count.
 */
export class Requests<Read, Write> {
  /** The count of all requests so far. */
  made = 0;
  /** The count of requests with no reply, whether or not they are sent or their callers wait. */
  size = 0;
  /** The count of callers that still wait. */
  waiting = 0;
  /** The request that was last given a part of its reply. No other's mailbox can have filled up. */
  filling: Request<Read, Write> | undefined;
  readonly unsent = new RequestList<Read, Write>();
  readonly host: RequestsHost<Write>;
  /** Every `Waiter` needs a list, though this one is never walked. */
  readonly callers = new WaitList<Reader>();
  readonly #options: ChannelOptions<Read, Write>;
  readonly #forgets: unknown;
  readonly #sent = new RequestList<Read, Write>();
  readonly #doubtful = new RequestList<Read, Write>();
  readonly #byId = new Map<unknown, Request<Read, Write>>();
  #doubt: unknown;
  #unconfirmed: Unconfirmed<Read, Write> | undefined;
  /** Whether a request was ever forgotten, so that a late reply may come that no request takes. */
  #forgot = false;
  /** A frame that starts before this offset is older than all the requests. */
  #staleBefore = 0;

  constructor(host: RequestsHost<Write>, options: ChannelOptions<Read, Write>) {
    this.host = host;
    this.#options = options;
    this.#forgets = options.replyId ?? options.forgetAbandoned;
  }

  /** Puts a request in line for `sendDue`. Throws if it is refused. */
  add(
    value: Write,
    timeout: number | undefined,
    options: WaitOptions | undefined,
    parts?: Parts<Read>,
  ): Request<Read, Write> {
    const { requestId, maxAbandoned: limit = 65_536 } = this.#options;
    if (this.size - this.waiting > limit) {
      const message = `More than ${limit} abandoned requests are still unanswered; see \`maxAbandoned\``;
      throw new BufferOverflowError(message, { limit, recoverable: true });
    }
    const id = requestId?.(value);
    if (requestId) {
      if (id === undefined || typeof id === "object") throw misuse("requestId()", "a string or a number", id);
      if (this.#byId.has(id)) throw misuse("requestId()", "an id that is not still waiting", id, RangeError);
    }
    const request = new Request(this, value, id, parts, options?.timeout !== undefined);
    this.made++;
    this.size++;
    this.waiting++;
    this.unsent.add(request);
    if (requestId) this.#byId.set(id, request);
    // The late reply to an earlier request with this id may be buffered.
    if (requestId && this.#forgot) request.staleBefore = this.host.arrived();
    void request.bound(request, timeout, options?.signal);
    return request;
  }

  /** Sends the requests whose turn has come. A tap may call it again from inside. */
  sendDue(): void {
    const { unsent } = this;
    const sent = this.#sent;
    const { maxInFlight, forgetAbandoned, replyTimeout } = this.#options;
    for (let request; (request = unsent.first) && this.size - unsent.size !== maxInFlight;) {
      if (this.#unconfirmed && this.waiting > unsent.size) return;
      if (forgetAbandoned && this.size === unsent.size) this.#staleBefore = this.host.arrived();
      // Its slot is taken from here on, in case the encoder makes a request too.
      sent.add(request);
      try {
        // A signal that several requests share aborts them one by one, and none of them may be sent meanwhile.
        if (request.signal?.aborted) throw request.signal.reason;
        this.host.send(request, () => request.after && sent.add(request));
        if (replyTimeout !== undefined) this.expect(request);
      } catch (error) {
        this.#remove(request);
        this.#release(request).reject(error);
      }
    }
  }

  /** Starts the deadline for a request's next message, unless its reader has yet to take an earlier one. */
  expect(request: Request<Read, Write>): void {
    const { awaited, parts } = request;
    const timeout = this.#options.replyTimeout ?? (awaited ? undefined : parts?.timeout) ?? Infinity;
    if (timeout === Infinity || request.list !== this.#sent) return;
    if (awaited ? parts?.mailbox.bytes : !this.#forgets) return;
    request.timer ??= new Timer(timeout, () => this.cancel(request, request.expired(request, timeout)));
  }

  /** Whether a message that no request took may be the late reply to one that was forgotten. */
  mayBeLate({ offset }: Arrival<Read>): boolean {
    const { replyId, isReply } = this.#options;
    return offset < this.#staleBefore && !replyId && (!isReply || this.#forgot);
  }

  /** Gives a message, or a bad frame, to its request. Returns false if it is for `read`. */
  answer(arrival: Arrival<Read>): boolean {
    const { replyId, isReply, inOrder, onBadFrame, maxInFlight } = this.#options;
    const { value, failed, id, offset } = arrival;
    const stale = offset < this.#staleBefore;
    let request = this.#sent.first;
    if (failed) {
      if (onBadFrame && (replyId || maxInFlight === 1)) return false;
      if (replyId ?? isReply) {
        if (stale) return false;
        // In order, a bad frame in a reply of several messages is no other request's.
        if (isReply && inOrder && request?.parts && !this.#doubtful.first) this.#match(request, arrival);
        else this.#loseTrack(value);
        return false;
      }
    } else if (replyId) {
      request = this.#byId.get(id);
      if (request?.list === this.#sent && !stale && offset >= request.staleBefore) this.#match(request, arrival);
      return id !== undefined && id !== null;
    }
    let doubted = this.#doubtful.first;
    try {
      if (isReply) {
        while (doubted && !isReply(value, doubted.value)) doubted = doubted.after;
        while (request && !isReply(value, request.value)) request = inOrder ? undefined : request.after;
      }
    } catch (error) {
      if (!stale) this.#loseTrack(error);
      return false;
    }
    if (doubted) {
      this.#match(doubted, arrival);
      if (request) this.#distrust(request);
    } else if (request) {
      // Only `isReply` can tell that it is a late reply, and no message for `read`.
      if (stale) return !!isReply;
      this.#match(request, arrival);
    }
    return !!(doubted ?? request);
  }

  /** Ends a caller's wait because of a timeout, an abort or a failed write. */
  cancel(request: Request<Read, Write>, error: unknown): void {
    this.#giveUp(request, error);
    this.host.cancelled();
  }

  /** Ends a caller's wait for a reply of several messages. The request stays to take the remainder. */
  leave(request: Request<Read, Write>, error?: unknown): void {
    if (request.list === this.unsent) this.#remove(request);
    this.#release(request).reject(error);
    this.expect(request);
  }

  /** Gives up all requests. If the input has failed, any of them may have lost its reply. */
  rejectAll(error: unknown, inputFailed?: boolean): void {
    this.#rejectHeld(error);
    for (const request of [...this.unsent.all(), ...this.#sent.all()]) this.#giveUp(request, error);
    if (!inputFailed) return;
    this.#doubt = error;
    for (const request of this.#sent.all()) this.#distrust(request);
  }

  /** Counts a message as a request's, and delivers it as soon as that is certain. */
  #match(request: Request<Read, Write>, arrival: Arrival<Read>): void {
    const { isReply, inOrder, maxQueuedBytes = MAX_QUEUED_BYTES } = this.#options;
    const { parts, after } = request;
    const sent = request.list === this.#sent;
    let last: unknown = !parts;
    try {
      if (parts && !arrival.failed) last = parts.until(arrival.value);
    } catch (error) {
      // Where replies come in any order, no later one could confirm the count.
      if (isReply && !inOrder && !this.#forgets) return this.#loseTrack(error);
      arrival = failure(error);
    }
    if (this.#unconfirmed && sent && this.#sent.size === 1) {
      for (const held of this.#unconfirmed.held) this.#deliver(...held);
      this.#unconfirmed = undefined;
    }
    if (last) this.#remove(request);
    const unconfirmed = this.#unconfirmed;
    if (unconfirmed && after && request.awaited) {
      unconfirmed.held.push([request, arrival, last]);
      if ((unconfirmed.bytes += costOf(arrival)) > maxQueuedBytes) this.#rejectHeld(unconfirmed.error);
    } else {
      this.#deliver(request, arrival, last);
    }
    if (arrival.failed && !last && sent) this.#mayHaveLostLast(arrival.value);
  }

  #deliver(request: Request<Read, Write>, arrival: Arrival<Read>, last: unknown): void {
    this.#stopTimer(request);
    if (last) {
      this.#release(request)[arrival.failed ? "reject" : "resolve"](arrival.value);
    } else if (arrival.failed || !request.awaited) {
      this.leave(request, arrival.value);
    } else {
      this.filling = request;
      request.parts?.mailbox.put(arrival);
    }
  }

  #mayHaveLostLast(error: unknown): void {
    if (!this.#forgets) this.#unconfirmed ??= { error, held: [], bytes: 0 };
  }

  #rejectHeld(error: unknown): void {
    const unconfirmed = this.#unconfirmed;
    if (!unconfirmed) return;
    for (const [request] of unconfirmed.held.splice(0)) this.#giveUp(request, error);
    unconfirmed.bytes = 0;
  }

  /** Rejects the callers of the requests sent, since any of them may have lost a message. */
  #loseTrack(error: unknown): void {
    const sent = this.#sent.all();
    // Replies of several messages still end with their last ones, so by themselves they are not in doubt.
    const certain = this.#options.replyId ?? (!this.#doubtful.first && sent.every(({ parts }) => parts));
    this.#doubt = error;
    this.#rejectHeld(error);
    if (certain && sent.length > 0) this.#mayHaveLostLast(error);
    for (const request of sent) {
      if (request.parts && certain) this.leave(request, error);
      else this.#distrust(request);
    }
  }

  #distrust(request: Request<Read, Write>): void {
    this.#giveUp(request, this.#doubt);
    if (request.list) this.#doubtful.add(request);
  }

  #giveUp(request: Request<Read, Write>, error: unknown): void {
    if (this.#forgets && request.list === this.#sent) this.#forgot = true;
    if (this.#forgets || request.list === this.unsent) this.#remove(request);
    this.#release(request).reject(error);
  }

  #remove(request: Request<Read, Write>): void {
    if (!request.list) return;
    if (request.id !== undefined) this.#byId.delete(request.id);
    request.list.delete(request);
    this.size--;
  }

  /** Counts a request's caller out, and returns the request to be settled. Settling it again does nothing. */
  #release(request: Request<Read, Write>): Request<Read, Write> {
    if (request.awaited) this.waiting--;
    if (request === this.filling) this.filling = undefined;
    request.awaited = false;
    this.#stopTimer(request);
    return request;
  }

  #stopTimer(request: Request<Read, Write>): void {
    request.timer?.cancel();
    request.timer = undefined;
  }
}
