import { type Bytes, concatBytes } from "../base/bytes.js";
import { hasMethods, misuse } from "../base/check.js";
import type { Encoded } from "../framing/codec.js";
import { messageOf } from "../base/describe.js";
import { flatten } from "../framing/encoded.js";
import { BufferOverflowError, ClosedError, isHandleError, TimeoutError, type TimeoutKind } from "../base/errors.js";
import { type IdleDirection, IdleTimers } from "./idle-timers.js";
import { Inlet, type InletTarget, peerClosed, readOverflow, transportError } from "./inlet.js";
import { Pacer } from "./pacer.js";
import { attempt, ignore, Latch, RESOLVED } from "../base/promises.js";
import { type ReadHost, ReadQueue } from "./read-queue.js";
import type { Settings } from "./settings.js";
import type { Transport } from "./transport.js";
import { Underlay } from "./underlay.js";
import { toBytes } from "../base/utf8.js";
import { deadlineError, type WaitHost, WaitList, Waiter, type WaitOptions } from "./waiter.js";
import { type WriteHost, WriteQueue } from "./write-queue.js";

/** Sees each chunk as it arrives and each frame as it is queued. It must not change the bytes. */
export type TrafficObserver = (direction: "read" | "write", data: Bytes) => void;

const CLOSE_TIMEOUT = 30_000;

function checkTransport(transport: Transport): Transport {
  if (hasMethods<Transport>(transport, "start", "destroy")) return transport;
  throw misuse("transport", "an object with `start` and `destroy`; `open` takes streams", transport);
}

function closedError(how: string, cause?: unknown): ClosedError {
  return new ClosedError(`The handle was ${how}${cause === undefined ? "" : `: ${messageOf(cause)}`}`, { cause });
}

/**
 * Joins a read queue and a write queue to a transport, and sees the two sides to their ends.
 *
 *     event          input                           output                        transport
 *     clean end      done; the buffer is still read  -                             closed once both are done
 *     end()          -                               done once flushed             closed once both are done
 *     write failure  -                               done; writes reject           destroyed once both are done
 *     failure        done; the buffer is still read  done; writes reject           destroyed
 *     close()        done; reads reject              done once flushed             closed once both are done
 *     destroy()      done; reads reject              done; writes reject           destroyed
 *     detach()       reads reject                    flushed first; writes reject  detached
 */
export class Engine implements ReadHost, WriteHost, InletTarget, WaitHost<TimeoutKind> {
  readonly pacer = new Pacer(this);
  readonly reads = new ReadQueue(this);
  transport!: Transport;
  bottom: Transport | undefined;
  shutListeners: Set<(error: Error) => void> | undefined;
  writes!: WriteQueue;
  bytesRead = 0;
  bytesWritten = 0;
  framesWritten = 0;
  observers: Set<TrafficObserver> | undefined;
  /** The user's answers to the idle timers. A timer without one fails the handle. */
  onIdle: Partial<Record<IdleDirection, () => unknown>> | undefined;

  #inlet!: Inlet;
  #idle: IdleTimers | undefined;
  #sourcePaused = false;
  /** Set while input waits for the event loop to turn. */
  #throttled = false;
  #inputDone = false;
  #outputDone = false;
  #finished = false;
  #error: Error | undefined;
  #writeRefusal: Error | undefined;
  #ending: Promise<void> | undefined;
  /** Set from the moment that the transport is told to close, destroy or detach. */
  #releasing: Promise<void> | undefined;
  #detaching = false;
  /** Calls that wait on the transport. A failure rejects them. */
  #waits: WaitList<TimeoutKind> | undefined;
  /** Calls that wait for something to write. They are rejected as soon as writes are. */
  #feeders: WaitList<TimeoutKind> | undefined;
  #ended: Latch<void> | undefined;
  #closed: Latch<Error | undefined> | undefined;

  constructor(readonly settings: Settings) {}

  get buffered(): number {
    return this.reads.framer.buffered;
  }

  get ended(): Promise<void> {
    return this.#inputDone ? RESOLVED : (this.#ended ??= new Latch()).promise;
  }

  get closed(): Promise<Error | undefined> {
    return this.#finished ? Promise.resolve(this.#error) : (this.#closed ??= new Latch()).promise;
  }

  attach(transport: Transport): void {
    const { input } = this.reads.framer;
    const previous = this.writes as WriteQueue | undefined;
    this.transport = checkTransport(transport);
    this.writes = new WriteQueue(this, transport);
    if (previous) this.writes.follow(previous);
    input.readOnly = !transport.write;
    input.resetMessages(transport.messages === true);
    this.#outputDone ||= input.readOnly;
    this.#inlet = new Inlet(this, input.hasMessages);
    this.#inlet.cleanCloseCodes = this.settings.cleanCloseCodes;
    this.bottom ??= transport;
    try {
      transport.start(this.#inlet);
    } catch (error) {
      this.#inlet.fail(error);
    }
    this.demandChanged();
  }

  swap(wrap: (below: Transport) => Transport): void {
    const { framer } = this.reads;
    this.checkOpen();
    this.reads.serve();
    const below = new Underlay(this, this.#sourcePaused, this.#releasing !== undefined);
    const transport = checkTransport(wrap(below));
    const { input } = framer;
    const { failure } = input;
    this.bytesRead -= this.buffered;
    this.#inlet.target = this.writes.host = below;
    below.takeInput(framer.split());
    if (input.complete) below.inputEnded();
    if (failure) below.failed(failure);
    input.complete = this.#inputDone = this.#finished = this.#sourcePaused = false;
    framer.input.failure = this.#releasing = undefined;
    this.attach(transport);
    this.reads.serve();
  }

  checkOpen(): void {
    if (this.reads.refusal) throw this.reads.refusal;
  }

  checkWritable(): void {
    if (this.#writeRefusal) throw this.#writeRefusal;
    if (!this.transport.write) throw new TypeError("Cannot write to a read-only source");
  }

  /** Queues one frame. The caller must then call `drain`, or `writes.sendSoon`. */
  queue(encoded: Encoded, text: boolean, queued?: () => void): void {
    const limit = this.settings.maxWriteBuffer;
    if (this.writes.exceeds(limit) && !this.#writeRefusal) {
      const message = `More than ${limit} bytes are waiting to be written; see \`maxWriteBuffer\``;
      this.failed(new BufferOverflowError(message, { limit }));
    }
    this.checkWritable();
    this.writes.add(encoded, text);
    this.framesWritten++;
    queued?.();
    if (this.observers) this.#observe("write", flatten(encoded));
  }

  drain(slack: number, options: WaitOptions | undefined): Promise<void> {
    return this.writes.drain(slack, options?.timeout ?? this.settings.writeTimeout, options?.signal);
  }

  /** Waits for work that feeds the write queue, for as long as writes are taken. */
  whileWritable(work: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
    return this.#bound((this.#feeders ??= new WaitList()), work, "write", Infinity, signal);
  }

  flush(options: WaitOptions | undefined): Promise<void> {
    this.checkOpen();
    return this.writes.flush(options?.timeout ?? this.settings.writeTimeout, options?.signal);
  }

  end(options: WaitOptions | undefined): Promise<void> {
    const { transport } = this;
    this.checkOpen();
    this.#refuseWrites(closedError("ended for writing"));
    this.#ending ??= this.writes.flush().then(async () => {
      if (this.#outputDone) return;
      await attempt(() => transport.end?.()).catch((error: unknown) => this.writeFailed(error));
      this.#finishOutput();
      if (this.#error) throw this.#error;
    });
    return this.#wait(this.#ending, "write", options?.timeout ?? this.settings.writeTimeout, options?.signal);
  }

  async close({ timeout = CLOSE_TIMEOUT, signal }: WaitOptions = {}): Promise<void> {
    let sent = this.writes.empty;
    this.#shut(closedError("closed"));
    this.#finishInput();
    if (this.#finished) return;
    const released = (this.#ending ?? this.writes.flush()).then(() => {
      // A transport may still hold bytes of its own, such as a compressor's.
      sent = this.bytesWritten === 0;
      this.#finishOutput();
      return this.#releasing;
    });
    try {
      await this.#wait(released, "close", timeout, sent && signal?.aborted ? undefined : signal);
    } catch (error) {
      this.destroy(error);
      if (!sent) throw error;
    }
  }

  destroy(reason: unknown): void {
    const refusal = closedError("destroyed", reason);
    const error = typeof (reason as Error | undefined)?.message === "string" ? (reason as Error) : refusal;
    if (reason !== undefined && !this.#finished) this.#error ??= error;
    this.#shut(refusal, error);
    this.#abort(error);
  }

  async detach({ timeout = CLOSE_TIMEOUT, signal }: WaitOptions = {}): Promise<Bytes> {
    const deadline = performance.now() + timeout;
    const left = (): number => Math.max(0, Math.round(deadline - performance.now()));
    // Anything may have happened to the handle during a wait, so each turn checks all again.
    while (!this.#detaching) {
      this.checkOpen();
      if (!this.transport.detach && !this.#releasing) throw new TypeError("This transport cannot be detached");
      if (!this.#outputDone && !this.writes.empty) {
        await this.writes.flush(left(), signal);
      } else if (!this.#outputDone && this.#ending) {
        await this.#wait(this.#ending, "close", left(), signal);
      } else {
        const refusal = closedError("detached");
        this.reads.refuse(refusal, refusal);
        this.#refuseWrites(refusal);
        for (const listener of this.shutListeners ?? []) listener(refusal);
        this.#detaching = true;
        this.demandChanged();
        this.#release(() => this.transport.detach?.());
        break;
      }
    }
    if (!this.#finished) await this.#wait(this.#releasing ?? RESOLVED, "close", left(), signal);
    this.#detaching = false;
    return concatBytes(this.reads.framer.remove().map(toBytes));
  }

  setIdleTimeout(direction: IdleDirection, period: number): void {
    this.#idle ??= new IdleTimers((fired, after) => this.#idled(fired, after));
    this.#watchIdle();
    this.#idle.set(direction, period);
  }

  received(chunk: Bytes | string): void {
    const { reads } = this;
    const bytes = toBytes(chunk);
    const later = this.pacer.move(bytes.length);
    if (this.observers && !this.#inputDone) this.#observe("read", bytes);
    if (!this.#inputDone) {
      this.bytesRead += bytes.length;
      this.#idle?.moved("read");
      reads.framer.input.receive(bytes, bytes !== chunk);
      if (!later || !this.transport.pause) reads.serve();
      const limit = this.settings.maxReadBuffer;
      if (!this.transport.pause && !reads.starving && reads.framer.input.backlog > limit) {
        this.failed(readOverflow(limit));
      }
    }
    if (!later) return;
    this.#throttled = true;
    this.demandChanged();
  }

  inputEnded(): void {
    if (this.#inputDone) return;
    this.reads.framer.input.complete = true;
    this.#finishInput();
  }

  failed(error: Error): void {
    if (this.#releasing) return;
    this.#error ??= error;
    if (!this.#inputDone) this.reads.framer.input.failure = error;
    this.#abort(error);
  }

  writesStopped(error: Error | undefined): void {
    if (this.#outputDone) return;
    const refusal = error ?? peerClosed();
    this.#refuseWrites(refusal);
    if (error || !this.writes.empty) {
      this.#error ??= refusal;
      this.writes.abort(refusal);
      this.#waits?.rejectAll(refusal);
    }
    this.#finishOutput();
  }

  writeFailed(error: unknown): void {
    this.writesStopped(transportError("Writing", error));
  }

  sent(size: number): void {
    this.bytesWritten += size;
    this.#idle?.moved("write");
  }

  turned(): void {
    this.#throttled = false;
    this.writes.pump();
    this.reads.serve();
    this.demandChanged();
  }

  /** Input that `close` has shut out is let in and dropped, or a peer that waits to write would never read. */
  demandChanged(): void {
    const wanted = this.#inputDone ? !this.writes.empty || !this.#sourcePaused : this.reads.wantsInput;
    const pause = !wanted || this.#throttled || this.#detaching;
    this.#watchIdle();
    if (pause === this.#sourcePaused || this.#releasing) return;
    this.#sourcePaused = pause;
    try {
      if (pause) this.transport.pause?.();
      else this.transport.resume?.();
    } catch (error) {
      this.#inlet.fail(error);
    }
  }

  expired({ task }: Waiter<TimeoutKind>, timeout: number): Error {
    const { queued } = this.writes;
    return deadlineError(task, timeout, queued ? `${queued} queued bytes to drain` : "the transport", this.buffered);
  }

  #wait(work: Promise<void>, kind: TimeoutKind, timeout?: number, signal?: AbortSignal): Promise<void> {
    return this.#bound((this.#waits ??= new WaitList()), work, kind, timeout, signal);
  }

  #bound(
    list: WaitList<TimeoutKind>,
    work: Promise<void>,
    kind: TimeoutKind,
    timeout?: number,
    signal?: AbortSignal,
  ): Promise<void> {
    const waiter = new Waiter<TimeoutKind, void>(list, kind);
    work.then(waiter.resolve.bind(waiter), waiter.reject.bind(waiter));
    return waiter.bound(this, timeout, signal);
  }

  #observe(direction: "read" | "write", data: Bytes): void {
    for (const observer of this.observers ?? []) this.#callUser(() => observer(direction, data));
  }

  #idled(direction: IdleDirection, period: number): void {
    const answer = this.onIdle?.[direction];
    if (answer) return this.#callUser(answer);
    const kind = direction === "both" ? "idle" : (`${direction}-idle` as const);
    const option = direction === "both" ? "idleTimeout" : `${direction}IdleTimeout`;
    const details = { kind, awaited: "bytes to move", buffered: this.buffered } as const;
    this.failed(new TimeoutError(`The handle was ${kind} for ${period} ms; see \`${option}\``, details));
  }

  /** A callback that fails has no caller to tell, so it fails the handle. A heartbeat that comes too late does not. */
  #callUser(callback: () => unknown): void {
    attempt(callback).catch((error: unknown) => {
      if (!isHandleError(error, "CLOSED")) this.failed(transportError("A callback", error));
    });
  }

  #watchIdle(): void {
    const live = !this.#releasing;
    this.#idle?.watch(live && !this.#inputDone && this.reads.wantsInput, live && !this.#outputDone, live);
  }

  #refuseWrites(refusal: Error): void {
    this.#writeRefusal ??= refusal;
    this.#feeders?.rejectAll(refusal);
  }

  /** Ends all use of the handle: waiting reads get `error`, and later calls `refusal`. */
  #shut(refusal: Error, error = refusal): void {
    this.#writeRefusal = this.reads.refusal ?? refusal;
    this.reads.refuse(error, this.#writeRefusal);
    this.#feeders?.rejectAll(error);
    for (const listener of this.shutListeners ?? []) listener(error);
    this.#detaching = false;
    this.reads.framer.remove();
  }

  #abort(error: Error): void {
    const finished = this.#finished;
    this.#releasing ??= RESOLVED;
    this.#outputDone = true;
    this.#refuseWrites(error);
    this.writes.abort(error);
    this.#waits?.rejectAll(error);
    this.#finish();
    if (!finished) attempt(() => this.transport.destroy(this.#error)).catch(ignore);
  }

  #finishInput(): void {
    this.#inputDone = true;
    this.reads.serve();
    this.#ended?.resolve();
    this.#ended = undefined;
    this.#sideFinished();
  }

  #finishOutput(): void {
    this.#outputDone = true;
    this.#sideFinished();
  }

  #sideFinished(): void {
    const { transport } = this;
    if (!this.#inputDone || !this.#outputDone) this.demandChanged();
    else if (!this.#error) this.#release(() => (transport.close ? transport.close() : transport.destroy()));
    else if (!this.#releasing) this.#abort(this.#error);
  }

  #release(release: () => Promise<void> | void): void {
    if (this.#releasing) return;
    this.#releasing = RESOLVED;
    this.#watchIdle();
    const releasing: Promise<void> = attempt(release).then(
      () => {
        if (this.#releasing === releasing) this.#finish();
      },
      (cause: unknown) => {
        const error = transportError("Closing", cause);
        if (this.#releasing === releasing && !this.#finished) this.#abort((this.#error ??= error));
      },
    );
    this.#releasing = releasing;
  }

  #finish(): void {
    this.#finished = true;
    this.#finishInput();
    this.#watchIdle();
    this.#closed?.resolve(this.#error);
    this.#closed = undefined;
  }
}
