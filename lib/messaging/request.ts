import type { Timer } from "../base/timer.js";
import { type WaitHost, type WaitList, Waiter } from "../engine/waiter.js";
import type { Mailbox, Reader } from "./mailbox.js";

/** How a request takes a reply of several messages. */
export interface Parts<Read> {
  readonly until: (message: Read) => unknown;
  /** Gets all but the last message, which goes to the caller. */
  readonly mailbox: Mailbox<Read>;
  /** How long each message may take once nobody wants the remainder. */
  readonly timeout: number | undefined;
  /** The count of requests made on the channel when the reader last asked for a message. */
  madeBefore: number;
}

/** What a request reports to. */
interface Owner<Read, Write> {
  readonly callers: WaitList<Reader>;
  readonly host: Pick<WaitHost<Reader>, "expired">;
  cancel(request: Request<Read, Write>, error: unknown): void;
}

const CALLER: Reader = { awaited: "a reply" };

/** One request and its caller's wait, which it may outlast: it stays until its reply has come or it is forgotten. */
export class Request<Read, Write> extends Waiter<Reader, Read> implements WaitHost<Reader> {
  /** Whether its caller still waits. */
  awaited = true;
  /** A frame that starts before this offset is too old to be its reply. */
  staleBefore = 0;
  /** The deadline for its next message. */
  timer: Timer | undefined;
  list: RequestList<Read, Write> | undefined;
  before: Request<Read, Write> | undefined;
  after: Request<Read, Write> | undefined;
  readonly #owner: Owner<Read, Write>;

  /** `timed` says whether the call has a `timeout` of its own. */
  constructor(
    owner: Owner<Read, Write>,
    readonly value: Write,
    readonly id: unknown,
    readonly parts: Parts<Read> | undefined,
    readonly timed: boolean,
  ) {
    super(owner.callers, CALLER);
    this.#owner = owner;
  }

  expired(waiter: Waiter<Reader>, timeout: number): Error {
    return this.#owner.host.expired(waiter, timeout);
  }

  /** Gives the request up, unless its caller has left before. */
  cancelled(error?: unknown): void {
    if (this.awaited) this.#owner.cancel(this, error);
  }
}

/** Requests, oldest first, of which any can leave in constant time. */
export class RequestList<Read, Write> {
  size = 0;
  first: Request<Read, Write> | undefined;
  #last: Request<Read, Write> | undefined;

  /** Moves a request here, from any other list. */
  add(request: Request<Read, Write>): void {
    request.list?.delete(request);
    request.list = this;
    request.before = this.#last;
    if (this.#last) this.#last.after = request;
    else this.first = request;
    this.#last = request;
    this.size++;
  }

  delete(request: Request<Read, Write>): void {
    const { before, after } = request;
    if (before) before.after = after;
    else this.first = after;
    if (after) after.before = before;
    else this.#last = before;
    request.list = request.before = request.after = undefined;
    this.size--;
  }

  /** A copy, which stays as it is while requests leave. */
  all(): Request<Read, Write>[] {
    const all = [];
    for (let request = this.first; request; request = request.after) all.push(request);
    return all;
  }
}
