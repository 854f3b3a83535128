import type { WaitOptions } from "../base/check.js";
import type { Timer } from "../base/timer.js";
import type { Waiter } from "../engine/waiter.js";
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

/** One request, from the call until its reply has come or it is forgotten. That may outlast its caller's wait. */
export interface Request<Read, Write> {
  readonly value: Write;
  readonly id: unknown;
  readonly writeOptions: WaitOptions | undefined;
  readonly parts: Parts<Read> | undefined;
  caller: Waiter<Reader, Read> | undefined;
  timer: Timer | undefined;
  list: RequestList<Read, Write> | undefined;
  previous: Request<Read, Write> | undefined;
  next: Request<Read, Write> | undefined;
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
    request.previous = this.#last;
    if (this.#last) this.#last.next = request;
    else this.first = request;
    this.#last = request;
    this.size++;
  }

  delete(request: Request<Read, Write>): void {
    const { previous, next } = request;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    request.list = request.previous = request.next = undefined;
    this.size--;
  }

  /** A copy, which stays as it is while requests leave. */
  all(): Request<Read, Write>[] {
    const all = [];
    for (let request = this.first; request; request = request.next) all.push(request);
    return all;
  }
}
