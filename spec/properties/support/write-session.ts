import { getEventListeners } from "node:events";
import { type Codec, Handle } from "framehandle";
import { Call, expectSame } from "./call.js";
import { type Clock, promiseJobs } from "./clock.js";
import type { Bounds } from "./read-session.js";
import { ScriptedSink } from "./scripted-sink.js";

export interface WriteSetup {
  messages: boolean;
  lowWaterMark: number;
  busy: boolean;
}

interface Wait {
  kind: "write" | "writeAll" | "long write" | "flush" | "end" | "close";
  call: Call;
  /** The count of drained bytes from which it may resolve. */
  target: number;
  deadline: number;
  signal?: AbortSignal;
  /** Whether it came too late to be accepted. */
  refused: boolean;
}

/** Gives its pieces as they are. One that is neither bytes nor text fails the frame when part of it is copied. */
const PIECES: Codec<never, unknown[]> = {
  decoder: () => ({ decode: (input) => input.more() }),
  encode: (pieces) => pieces as string[],
};

/**
 * Does each action to a real handle, and holds it to the rules: the wire is the accepted frames in order, a call
 * resolves exactly when its bytes have drained, and it rejects only for a reason.
 */
export class WriteSession {
  readonly #setup: WriteSetup;
  readonly #clock: Clock;
  readonly #sink: ScriptedSink;
  readonly #handle: Handle;
  readonly #closed: Call;
  readonly #controllers = [new AbortController(), new AbortController()];
  readonly #frames: Uint8Array[] = [];
  readonly #waits: Wait[] = [];
  readonly #breaches: string[] = [];
  #accepted = 0;
  #shut: "ended" | "closed" | undefined;
  #destroyed = false;
  #swapped = false;

  constructor(setup: WriteSetup, clock: Clock) {
    this.#setup = setup;
    this.#clock = clock;
    this.#sink = new ScriptedSink(setup.messages);
    this.#handle = new Handle(this.#sink, { lowWaterMark: setup.lowWaterMark });
    this.#closed = new Call(this.#handle.closed);
  }

  write(size: number, as: "bytes" | "text" | "pieces", bounds: Bounds) {
    const frame = this.#nextFrame(size);
    const text = Buffer.from(frame).toString();
    const lent = frame.slice();
    const options = this.#options(bounds);
    const before = this.#handle.stats.framesWritten;
    const promise =
      as === "bytes"
        ? this.#handle.write(lent, options)
        : this.#handle.write(PIECES, as === "text" ? [text] : [lent.subarray(0, 1), [text.slice(1)]], options);
    void promise.finally(() => lent.fill(0)).catch(() => {});
    const accepted = this.#handle.stats.framesWritten > before;
    if (accepted ? this.#shut || this.#destroyed : !this.#shut && !this.#failed) {
      this.#breaches.push(`a write was ${accepted ? "accepted" : "refused"}`);
    }
    if (accepted) this.#accept(frame);
    this.#watch("write", promise, options, this.#accepted - this.#setup.lowWaterMark, !accepted);
  }

  /** Its frames take their places among those of other writes, each as it is asked for. */
  writeIterable(sizes: number[], lazily: boolean, signal: number | undefined) {
    const options = this.#options({ signal });
    let wait: Wait | undefined = undefined;
    let target = 0;
    const encode = (size: number) => {
      const frame = this.#nextFrame(size);
      if (!this.#shut && !this.#failed) this.#accept(frame);
      target = this.#accepted - this.#setup.lowWaterMark;
      if (wait) wait.target = target;
      return frame;
    };
    async function* later() {
      yield* sizes;
    }
    const promise = this.#handle.writeAll({ ...PIECES, encode }, lazily ? later() : sizes.values(), options);
    wait = this.#watch("writeAll", promise, options, target, false);
  }

  /** An array and a body have their place from the call on, whatever is called before they are through. */
  writeLong(sizes: number[], as: "array" | "body") {
    const refused = !this.#handle.canWrite;
    if (refused ? !this.#shut && !this.#failed : this.#shut) this.#breaches.push(`canWrite is ${!refused}`);
    const frames = sizes.flatMap((size) => {
      const frame = this.#nextFrame(as === "body" ? Math.min(size, 65_536) : size);
      if (as === "body" && size === 0) return [];
      if (!refused) this.#accept(frame);
      return [frame];
    });
    async function* pieces() {
      yield* frames;
    }
    const promise =
      as === "array"
        ? this.#handle.writeAll("raw", frames)
        : this.#handle.writeBody(Buffer.concat(frames).length, pieces());
    this.#watch("long write", promise, {}, this.#accepted - this.#setup.lowWaterMark, refused);
  }

  /** Neither a value that cannot be encoded nor an aborted signal may queue a byte. */
  writeNothing(why: "surrogate" | "number" | "aborted") {
    const pieces = { surrogate: ["lost", "\ud800"], number: [new Uint8Array(2000), 7], aborted: ["lost"] }[why];
    const signal = why === "aborted" ? AbortSignal.abort("aborted") : undefined;
    this.#handle.write(PIECES, pieces, { signal }).then(
      () => this.#breaches.push(`a write resolved despite: ${why}`),
      () => {},
    );
  }

  finishWriting(kind: "flush" | "end" | "close", bounds: Bounds) {
    const options = this.#options(bounds);
    const refused = kind !== "close" && (this.#shut === "closed" || this.#destroyed);
    const timeout = options.timeout ?? (kind === "close" ? 30_000 : undefined);
    this.#watch(kind, this.#handle[kind](options), { ...options, timeout }, this.#accepted, refused);
    if (kind !== "flush") this.#shut = kind === "close" ? "closed" : (this.#shut ?? "ended");
  }

  drainOne() {
    if (!this.#failed) this.#sink.drainOne();
  }

  setMode(mode: ScriptedSink["mode"]) {
    this.#sink.mode = mode;
  }

  async break(how: "reject" | "fail" | "stopWrites" | "peerCloses") {
    const sink = this.#sink;
    await promiseJobs();
    if (how === "reject" && sink.inFlight.length === 0) return;
    sink.broken = true;
    if (how === "reject") sink.inFlight.shift()?.reject(new Error("reset"));
    else if (how === "peerCloses") sink.receiver.stopWrites();
    else sink.receiver[how](new Error("reset"));
    await promiseJobs();
  }

  endInput() {
    this.#sink.receiver.end();
  }

  destroy() {
    this.#destroyed = true;
    this.#handle.destroy();
  }

  swap() {
    if (this.#shut === "closed" || this.#destroyed) return;
    this.#handle.swapTransport((below) => below);
    this.#swapped = true;
  }

  abort(which: number) {
    this.#controllers[which].abort("aborted");
    this.#controllers[which] = new AbortController();
  }

  async timePasses() {
    await promiseJobs();
    this.#clock.fireNext();
    await promiseJobs();
  }

  /** Makes a busy handle use up its share of the event loop, so that it puts off what comes next. */
  tire() {
    for (let count = 0; count < 70; count++) this.#sink.receiver.data("-");
  }

  async jobs() {
    await promiseJobs();
  }

  async turn() {
    await this.#clock.settle();
    const sink = this.#sink;
    const sent = sink.chunks.map((chunk) => new Uint8Array(Buffer.from(chunk)));
    const stopped = this.#failed || sink.inFlight.length > 0;
    if (this.#setup.messages) {
      expectSame(sent, stopped ? this.#frames.slice(0, sent.length) : this.#frames);
    } else {
      const wire = Buffer.concat(sent);
      expectSame(wire.equals(Buffer.concat(this.#frames, stopped ? wire.length : this.#accepted)), true);
    }
    for (const wait of this.#waits)
      if (!wait.call.result && this.#isDue(wait)) this.#breaches.push(`${wait.kind} hangs`);
    if (!this.#failed) {
      const { queued, stats } = this.#handle;
      // Above a swap, bytes count as drained only a batch at a time.
      const { drained } = sink;
      if (stopped && this.#writesLong) {
        expectSame(queued > 0 || this.#setup.messages, true);
        expectSame(queued <= this.#accepted - drained, true);
      } else if (!this.#swapped || !stopped) {
        expectSame({ queued, drained: stats.bytesWritten }, { queued: this.#accepted - drained, drained });
      }
    }
    expectSame([...this.#breaches, ...sink.breaches], []);
  }

  /** Closes, with a transport that takes everything. Then every call has settled, and nothing is left behind. */
  async finish() {
    this.finishWriting("close", {});
    for (await this.turn(); this.#sink.inFlight.length > 0 && !this.#failed; await this.turn()) this.drainOne();
    const { calls } = this.#sink;
    expectSame(
      {
        pending: this.#waits.filter(({ call }) => !call.result).map(({ kind }) => kind),
        closed: !!this.#closed.result,
        released: calls.has("close") || calls.has("destroy"),
        timers: this.#clock.timers.size,
        listeners: this.#controllers.flatMap(({ signal }) => getEventListeners(signal, "abort")).length,
      },
      { pending: [], closed: true, released: true, timers: 0, listeners: 0 },
    );
  }

  /** A `close` that is cut short destroys the handle. */
  get #failed() {
    const cutShort = (wait: Wait) =>
      wait.kind === "close" && (wait.signal?.aborted || wait.deadline <= this.#clock.now);
    return this.#sink.broken || this.#destroyed || (this.#sink.calls.has("destroy") && this.#waits.some(cutShort));
  }

  get #writesLong() {
    return this.#waits.some(({ kind, call }) => kind === "long write" && !call.result);
  }

  #nextFrame(size: number) {
    return new Uint8Array(size).fill(65 + (this.#frames.length % 26)).fill(46, -1);
  }

  #accept(frame: Uint8Array) {
    this.#frames.push(frame);
    this.#accepted += frame.length;
  }

  #isDue({ kind, target, deadline, signal, refused }: Wait) {
    if (refused || this.#failed || signal?.aborted || deadline < this.#clock.now) return true;
    const exact = kind === "write" && !this.#swapped && !this.#setup.messages && !this.#writesLong;
    return exact ? this.#sink.drained >= target : this.#sink.inFlight.length === 0;
  }

  #options({ timeout, signal }: Bounds) {
    return { timeout, signal: signal === undefined ? undefined : this.#controllers[signal].signal };
  }

  #watch(
    kind: Wait["kind"],
    promise: Promise<void>,
    options: { timeout?: number; signal?: AbortSignal },
    target: number,
    refused: boolean,
  ) {
    const deadline = this.#clock.now + (options.timeout ?? Infinity);
    const wait: Wait = { kind, call: new Call(promise), target, deadline, signal: options.signal, refused };
    const failedBefore = this.#failed;
    this.#waits.push(wait);
    const judge = (rightly: unknown) =>
      rightly ||
      this.#breaches.push(`${kind} gave ${JSON.stringify(wait.call.result)} at ${this.#sink.drained} of ${target}`);
    promise.then(
      () => judge(!refused && (this.#sink.drained >= target || (kind === "close" && failedBefore))),
      () => judge(this.#mayReject(wait)),
    );
    return wait;
  }

  #mayReject({ kind, call, deadline, signal, refused, target }: Wait) {
    const { error } = call.result as { error: string };
    const unsent = this.#sink.drained < target || this.#sink.inFlight.length > 0;
    if (
      kind === "close" &&
      this.#sink.broken &&
      !unsent &&
      !this.#setup.messages &&
      !this.#destroyed &&
      error === "TRANSPORT"
    ) {
      return false;
    }
    if (this.#failed) return true;
    if (error === "TIMEOUT") return deadline <= this.#clock.now;
    return error === "aborted"
      ? signal?.aborted
      : (refused || (kind === "writeAll" && this.#shut)) && error === "CLOSED";
  }
}
