import { type WaitHost, WaitList, Waiter } from "../engine/waiter.js";

/** A request that was sent and has had no reply. It outlasts its caller's wait. */
interface Place<Write> {
  readonly request: Write;
  readonly caller: Waiter<string, unknown>;
  next: Place<Write> | undefined;
}

/** Places, oldest first. */
class Places<Write> {
  size = 0;
  readonly #head: Pick<Place<Write>, "next"> = { next: undefined };
  #tail = this.#head;

  add(place: Place<Write>): void {
    place.next = undefined;
    this.#tail = this.#tail.next = place;
    this.size++;
  }

  /** Takes out the oldest place whose request matches, or just the oldest. */
  take(matches?: (request: Write) => unknown): Place<Write> | undefined {
    let before = this.#head;
    while (before.next && matches && !matches(before.next.request)) before = before.next;
    const place = before.next;
    if (place) {
      before.next = place.next;
      if (!place.next) this.#tail = before;
      place.next = undefined;
      this.size--;
    }
    return place;
  }
}

/**
 * Pairs replies with requests, so that no caller gets another's.
 *
 * When a frame is lost that may or may not have been a reply, the requests sent so far become doubtful. A message
 * that fits a doubtful request is dropped, and a later request that it fits as well becomes doubtful in turn.
 */
export class Requests<Write> implements WaitHost<string> {
  /** The count of callers that still wait. */
  waiting = 0;
  readonly #host: Required<WaitHost<string>>;
  readonly #callers = new WaitList<string>();
  readonly #sure = new Places<Write>();
  readonly #doubtful = new Places<Write>();
  #doubt: unknown;

  constructor(host: Required<WaitHost<string>>) {
    this.#host = host;
  }

  /** The count of requests with no reply, whether or not their callers wait. */
  get unanswered(): number {
    return this.#sure.size + this.#doubtful.size;
  }

  /** Gives a request its place, and resolves to its reply. */
  add(request: Write, written: Promise<void>, timeout?: number, signal?: AbortSignal): Promise<unknown> {
    const caller = new Waiter(this.#callers, "a reply");
    this.waiting++;
    this.#sure.add({ request, caller, next: undefined });
    written.catch((error: unknown) => {
      this.#release(caller)?.reject(error);
      this.#host.cancelled();
    });
    return caller.bound(this, timeout, signal);
  }

  /** Gives a reply, or the error of a bad one, to the oldest request that matches. Returns false if none does. */
  answer(outcome: unknown, failed: boolean, matches?: (request: Write) => unknown): boolean {
    const doubted = this.#doubtful.take(matches);
    const place = this.#sure.take(matches);
    if (place) {
      const caller = this.#release(place.caller);
      if (doubted) this.#doubtful.add(place);
      if (doubted || failed) caller?.reject(doubted ? this.#doubt : outcome);
      else caller?.resolve(outcome);
    }
    return !!(doubted ?? place);
  }

  /** Rejects the callers. Their requests keep their places. */
  rejectAll(error: unknown): void {
    this.waiting = 0;
    this.#callers.rejectAll(error);
  }

  /** Rejects the callers, since any one of them may have lost its reply. */
  loseTrack(error: unknown): void {
    this.#doubt = error;
    this.rejectAll(error);
    for (let place = this.#sure.take(); place; place = this.#sure.take()) this.#doubtful.add(place);
  }

  expired(caller: Waiter<string>, timeout: number): Error {
    return this.#host.expired(caller, timeout);
  }

  cancelled(): void {
    this.waiting--;
    this.#host.cancelled();
  }

  /** Counts a caller out and returns it to be settled, unless it has left already. */
  #release(caller: Waiter<string>): Waiter<string> | undefined {
    if (!caller.next && caller !== this.#callers.last) return undefined;
    this.waiting--;
    return caller;
  }
}
