import { getEventListeners } from "node:events";
import { type FrameIterator, Handle } from "framehandle";
import { Call, expectSame } from "./call.js";
import { type Clock, promiseJobs } from "./clock.js";
import { FORMATS, type ModelFormat, SINGLE_FORMATS } from "./model-formats.js";
import { type Body, DONE, type Loop, ReadModel, type Request, type Wait } from "./read-model.js";
import { type Pausing, ScriptedSource } from "./scripted-source.js";

export interface ReadSetup {
  pausing: Pausing;
  highWaterMark: number;
  busy: boolean;
}

export interface Bounds {
  timeout?: number;
  /** Which of two abort controllers to use. */
  signal?: number;
}

interface Iteration {
  iterator: FrameIterator<unknown>;
  options: { timeout?: number; signal?: AbortSignal };
  model: Loop | Body;
}

const ABORTED = { error: "aborted" };
const CLOSED = { error: "CLOSED" };

/** Does each action to a real handle and to the model, and compares the two. */
export class ReadSession {
  readonly #setup: ReadSetup;
  readonly #clock: Clock;
  readonly #source: ScriptedSource;
  readonly #handle: Handle;
  readonly #model: ReadModel;
  readonly #controllers = [new AbortController(), new AbortController()];
  readonly #iterations: Iteration[] = [];
  readonly #ended: Call;
  readonly #closed: Call;
  #swapped = false;
  /** What is dropped below a swapped-in transport is no part of `position`, and holds up no read of 0 bytes. */
  #droppedBelow = false;
  #calls = 0;

  constructor(setup: ReadSetup, clock: Clock) {
    this.#setup = setup;
    this.#clock = clock;
    this.#source = new ScriptedSource(setup.pausing);
    this.#handle = new Handle(this.#source, { highWaterMark: setup.highWaterMark });
    this.#ended = new Call(this.#handle.ended);
    this.#closed = new Call(this.#handle.closed);
    this.#model = new ReadModel(!setup.busy && setup.pausing !== "holds");
  }

  async arrive(bytes: Uint8Array) {
    if (this.#model.input !== "open" || this.#model.closed) return;
    this.#source.offer(bytes.slice());
    this.#model.arrive(bytes);
    await this.#follow();
  }

  async finishInput(how: "ended" | "failed") {
    if (this.#model.input !== "open") return;
    this.#source.report((receiver) => (how === "ended" ? receiver.end() : receiver.fail(new Error("reset"))));
    this.#model.input = how;
    await this.#follow();
  }

  async read(kind: "read" | "peek", name: keyof typeof SINGLE_FORMATS, bounds: Bounds) {
    if (name === "none" && this.#droppedBelow) return;
    const format = SINGLE_FORMATS[name] as (typeof FORMATS)["line"];
    const options = this.#options(bounds);
    const promise = this.#handle[kind](format.codec, { ...options, maxFrameSize: format.maxFrameSize });
    await this.#request({ kind, format, ...this.#wait(promise, options) });
  }

  /** Reads enough small frames in a row to leave a run half taken for the next action. */
  async readMany(name: "line" | "prefixed" | "five", count: number) {
    const format: ModelFormat = FORMATS[name];
    for (let left = count; left > 0 && this.#model.queue.length === 0 && !this.#model.closed; left--) {
      if (!format.judge(this.#model.bytes, false)) return;
      await this.read("read", name, {});
      await this.#catchUp();
    }
  }

  async readRaw(bounds: Bounds) {
    const options = this.#options(bounds);
    await this.#request({ kind: "raw", ...this.#wait(this.#handle.read("raw", options), options) });
  }

  async iterate(name: keyof typeof FORMATS, batches: boolean, skips: boolean, bounds: Bounds) {
    const format = FORMATS[name] as (typeof FORMATS)["line"];
    const options = this.#options(bounds);
    const all = { ...options, maxFrameSize: format.maxFrameSize, onBadFrame: skips ? () => {} : undefined };
    const iterator = batches ? this.#handle.batches(format.codec, all) : this.#handle.frames(format.codec, all);
    this.#iterations.unshift({ iterator, options, model: { format, batches, skipsBadFrames: skips, finished: false } });
    await this.next(0);
  }

  async body(length: number, bounds: Bounds) {
    if (this.#model.closed) return;
    const options = this.#options(bounds);
    const model: Body = { kind: "body", remaining: length, state: "reading", steps: [] };
    this.#iterations.unshift({ iterator: this.#handle.body(length, options), options, model });
    this.#model.queue.push(model);
    await this.#follow();
  }

  async next(which: number) {
    if (this.#iterations.length === 0) return;
    await this.#catchUp();
    const { iterator, options, model } = this.#iterations[which % this.#iterations.length];
    const wait = this.#wait(iterator.next(), options);
    await promiseJobs();
    if (!("kind" in model)) {
      if (model.finished) this.#model.settle(wait.call, DONE);
      else await this.#request({ kind: "next", loop: model, ...wait });
    } else if (model.state === "left" || model.remaining === 0) {
      this.#model.settle(wait.call, DONE);
    } else if (model.failure) {
      this.#model.settle(wait.call, model.failure);
    } else if (options.signal?.aborted) {
      this.#model.settle(wait.call, ABORTED);
      model.state = "aborted";
    } else {
      model.state = "reading";
      model.steps.push(wait);
    }
    await this.#follow();
  }

  async leave(which: number) {
    if (this.#iterations.length === 0) return;
    await this.#catchUp();
    const { iterator, model } = this.#iterations[which % this.#iterations.length];
    await iterator.return();
    await promiseJobs();
    if ("kind" in model) model.state = "left";
    else model.finished = true;
    const steps = "kind" in model ? model.steps : this.#model.queue.filter((it) => "loop" in it && it.loop === model);
    this.#model.dismiss((wait) => (steps as Wait[]).includes(wait), DONE);
    await this.#follow();
  }

  async unread(bytes: Uint8Array) {
    if (this.#mayHold) await this.turn();
    const dropping = this.#model.drops.length > 0 || (this.#mayHold && this.#model.paused);
    if (this.#model.closed || dropping || (this.#setup.busy && this.#model.queue.length > 0)) return;
    const lent = bytes.slice();
    this.#handle.unread(lent);
    lent.fill(0);
    this.#model.unread(bytes);
    await this.#follow();
  }

  async discard() {
    await this.turn();
    if (this.#model.closed || (this.#mayHold && this.#model.paused)) return;
    if (this.#model.drops.length === 0) this.#model.consume(this.#handle.buffered);
    this.#handle.discard();
    await this.#follow();
  }

  async setPaused(paused: boolean) {
    await this.#catchUp();
    this.#handle[paused ? "pause" : "resume"]();
    this.#model.paused = paused;
    await this.#follow();
  }

  async abort(which: number) {
    await this.#catchUp();
    const controller = this.#controllers[which];
    controller.abort(ABORTED.error);
    this.#controllers[which] = new AbortController();
    await promiseJobs();
    for (const aborted of this.#waitsInCallOrder.filter(({ signal }) => signal === controller.signal)) {
      this.#model.dismiss((wait) => wait === aborted, ABORTED);
      this.#model.serve(this.#setup.busy);
    }
  }

  async timePasses() {
    await this.#catchUp();
    const timed = this.#waitsInCallOrder.filter(({ deadline }) => deadline < Infinity);
    const due = timed.sort((a, b) => a.deadline - b.deadline).at(0);
    if (!due) return;
    this.#clock.fireNext();
    await promiseJobs();
    expectSame({ now: this.#clock.now }, { now: due.deadline });
    this.#model.dismiss((wait) => wait === due, { error: "TIMEOUT" });
    await this.#follow();
  }

  /** Makes a busy handle use up its share of the event loop, so that it puts off what comes next. */
  async tire() {
    if (this.#model.queue.length > 0 || this.#model.paused || this.#model.closed) return;
    if (this.#model.drops.length > 0 || !this.#setup.busy) return;
    for (let count = 0; count < 70; count++) void this.#handle.peek("chunk", 0).catch(() => {});
    await promiseJobs();
  }

  async swap() {
    await this.turn();
    if (this.#model.closed || this.#model.queue.some((it) => "format" in it && it.format === SINGLE_FORMATS.none))
      return;
    this.#handle.swapTransport((below) => below);
    this.#swapped = true;
    this.#droppedBelow ||= this.#model.drops.length > 0 || this.#model.paused;
    this.#model.wholeBatches = false;
    await this.#follow();
  }

  async close(how: "close" | "destroy") {
    if (this.#model.closed) return;
    await this.#catchUp();
    if (how === "close") await this.#handle.close();
    else this.#handle.destroy(new RangeError("given up"));
    await promiseJobs();
    this.#model.close(how === "close" ? CLOSED : { error: "RangeError" });
  }

  /** Each byte is either handed back, or still with the source. */
  async detach() {
    await this.turn();
    const model = this.#model;
    if (model.closed || this.#swapped || model.drops.length > 0 || (this.#mayHold && model.paused)) return;
    const unread = await this.#handle.detach();
    await promiseJobs();
    model.close(CLOSED);
    expectSame(unread, model.bytes.slice(0, model.bytes.length - this.#source.heldBytes));
  }

  /** After a turn of the event loop, nothing may lag. */
  async turn() {
    await this.#clock.settle();
    const handle = this.#handle;
    const model = this.#model;
    model.serve();
    for (const { call } of model.waits) expectSame(call.result, undefined);
    if (model.closed) return;
    if (model.input === "open" || !this.#mayHold) {
      expectSame({ ended: !!this.#ended.result }, { ended: model.input !== "open" });
    }
    if (!this.#swapped) {
      const offered = handle.position + handle.buffered + this.#source.heldBytes;
      expectSame({ offered }, { offered: model.position + model.bytes.length });
    }
    // A CR that may belong to a line's end waits for the next byte, and a paused source holds back what is to be dropped.
    if (model.drops.length === 0 && !(this.#mayHold && model.paused) && !this.#droppedBelow) {
      expectSame({ position: handle.position }, { position: model.position });
    }
    if (this.#setup.pausing === "cannot" || model.input !== "open" || model.waits.length > 0) return;
    const full = handle.buffered > 0 && handle.buffered >= this.#setup.highWaterMark;
    if (model.drops.length === 0) expectSame({ paused: this.#source.paused }, { paused: model.paused || full });
  }

  /** Ends the input and reads what is left. Then every call has settled, and nothing is left behind. */
  async finish() {
    await this.setPaused(false);
    await this.finishInput("ended");
    for (const which of this.#iterations.keys()) await this.leave(which);
    await this.read("read", "rest", {});
    await this.turn();
    expectSame(this.#model.queue.length, 0);
    await this.close("close");
    await this.turn();
    for (const [call, result] of this.#model.settled) expectSame(call.result, result);
    expectSame({ ended: !!this.#ended.result, closed: !!this.#closed.result }, { ended: true, closed: true });
    const listeners = this.#controllers.flatMap(({ signal }) => getEventListeners(signal, "abort")).length;
    expectSame(
      { timers: this.#clock.timers.size, listeners, releases: this.#source.releases },
      { timers: 0, listeners: 0, releases: 1 },
    );
  }

  get #waitsInCallOrder() {
    return this.#model.waits.sort((a, b) => a.number - b.number);
  }

  /** Whether bytes that the model has may not have reached the handle. */
  get #mayHold() {
    return this.#swapped || this.#setup.pausing === "holds";
  }

  #options({ timeout, signal }: Bounds) {
    return {
      timeout,
      signal: signal === undefined ? undefined : this.#controllers[signal].signal,
    };
  }

  #wait(promise: Promise<unknown>, { timeout = Infinity, signal }: Iteration["options"]): Wait {
    return { call: new Call(promise), deadline: this.#clock.now + timeout, signal, number: ++this.#calls };
  }

  async #request(request: Request & Wait) {
    await promiseJobs();
    if (request.signal?.aborted) this.#model.settle(request.call, ABORTED);
    else if (this.#model.closed) this.#model.settle(request.call, CLOSED);
    else this.#model.queue.push(request);
    await this.#follow();
  }

  async #follow() {
    await promiseJobs();
    this.#model.serve(this.#setup.busy);
  }

  /** What ends a wait races with a read that was put off, and either may win. */
  async #catchUp() {
    if (this.#setup.busy && this.#model.queue.length > 0) await this.turn();
  }
}
