import { type Call, expectSame, type Result } from "./call.js";
import { LF, type ModelFormat, SINGLE_FORMATS } from "./model-formats.js";

/** A call on the real handle, and what ends its wait. */
export interface Wait {
  call: Call;
  /** Its place in call order. */
  number: number;
  deadline: number;
  signal?: AbortSignal;
}

export interface Loop {
  format: ModelFormat;
  batches: boolean;
  skipsBadFrames: boolean;
  finished: boolean;
}

export interface Body {
  kind: "body";
  remaining: number;
  state: "reading" | "stalled" | "aborted" | "left";
  steps: Wait[];
  failure?: Result;
}

export type Request =
  | ({ kind: "read" | "peek"; format: ModelFormat } & Wait)
  | ({ kind: "raw" } & Wait)
  | ({ kind: "next"; loop: Loop } & Wait)
  | Body;

export const DONE = { value: { value: undefined, done: true } };

function valueOf<T>({ result }: Call): T | undefined {
  return result && "value" in result ? (result.value as T) : undefined;
}

/**
 * What a handle's reading side must do, told with one array of bytes and one list of requests. Where the handle may
 * choose, as for the size of a piece, the model takes its choice and checks the bytes.
 */
export class ReadModel {
  bytes = new Uint8Array(0);
  position = 0;
  queue: Request[] = [];
  paused = false;
  input: "open" | "ended" | "failed" = "open";
  closed = false;
  /** What is still to be passed over, in order. */
  readonly drops: (number | "line")[] = [];
  /** Every settled call with its result, to check later that no frame was overwritten. */
  readonly settled: [Call, Result][] = [];

  /** An empty `rest` is a frame only the first time. */
  #restTaken = false;

  /** With `wholeBatches`, all that has arrived is at hand, so a batch must hold every good frame of it. */
  constructor(public wholeBatches: boolean) {}

  arrive(bytes: Uint8Array) {
    this.bytes = new Uint8Array(Buffer.concat([this.bytes, bytes]));
  }

  unread(bytes: Uint8Array) {
    this.bytes = new Uint8Array(Buffer.concat([bytes, this.bytes]));
    this.position -= bytes.length;
  }

  consume(size: number) {
    this.bytes = this.bytes.subarray(size);
    this.position += size;
  }

  settle(call: Call, result: Result) {
    expectSame(call.result, result);
    this.settled.push([call, result]);
  }

  get waits(): Wait[] {
    return this.queue.flatMap((request) => (request.kind === "body" ? request.steps : [request]));
  }

  /** Ends the waits that `chosen` picks, which consumes nothing. */
  dismiss(chosen: (wait: Wait) => boolean, result: Result) {
    for (const wait of this.waits.filter(chosen)) this.settle(wait.call, result);
    this.queue = this.queue.filter((request) => request.kind === "body" || !chosen(request));
    for (const body of this.queue) {
      if (body.kind !== "body" || !body.steps.some(chosen)) continue;
      body.steps = body.steps.filter((step) => !chosen(step));
      const isAborted = "error" in result && result.error === "aborted";
      if (body.steps.length === 0 && body.state === "reading") body.state = isAborted ? "aborted" : "stalled";
    }
  }

  close(result: Result) {
    this.dismiss(() => true, result);
    for (const body of this.queue) if (body.kind === "body") body.failure = result;
    this.queue = [];
    this.closed = true;
  }

  /** Serves every request that can be. With `mayLag`, it stops where the handle has put one off. */
  serve(mayLag = false) {
    for (this.#drop(); this.queue.length > 0 && !this.paused; this.#drop()) {
      const [request] = this.queue;
      if ((request.kind === "body" ? request.steps.at(0) : request)?.signal?.aborted) return;
      if (request.kind === "body") {
        if (!this.#serveBody(request, mayLag)) return;
      } else {
        const result = mayLag && !request.call.result ? undefined : this.#answer(request);
        if (!result) return;
        this.settle(request.call, result);
      }
      this.queue.shift();
    }
  }

  #drop() {
    while (this.drops.length > 0) {
      const [drop] = this.drops;
      const size = drop === "line" ? this.bytes.indexOf(LF) + 1 || Infinity : drop;
      const here = Math.min(size, this.bytes.length);
      this.consume(here);
      if (here < size) {
        if (drop !== "line") this.drops[0] = drop - here;
        return;
      }
      this.drops.shift();
    }
  }

  /** The result of a read that needs more than has arrived, if no more will. */
  #starved(insideFrame: boolean): Result | undefined {
    if (this.input === "ended") return { error: insideFrame ? "TRUNCATED" : "END_OF_STREAM" };
    return this.input === "failed" ? { error: "TRANSPORT" } : undefined;
  }

  #frame(format: ModelFormat, consume: boolean): Result | undefined {
    this.#drop();
    if (this.drops.length > 0) return this.#starved(true);
    const verdict = format.judge(this.bytes, this.input === "ended");
    const isRest = format === SINGLE_FORMATS.rest;
    if (!verdict || (isRest && this.#restTaken && this.bytes.length === 0)) return this.#starved(this.bytes.length > 0);
    if ("value" in verdict) {
      this.#restTaken ||= isRest && consume;
      if (consume) this.consume(verdict.size);
      return { value: verdict.value };
    }
    if (verdict.skip === undefined) return { error: verdict.error };
    if (consume) this.drops.push(verdict.skip);
    return { error: verdict.error, recoverable: true };
  }

  #piece(chosen: Uint8Array | undefined, most: number): Uint8Array {
    const piece = this.bytes.slice(0, Math.min(most, chosen?.length || 1));
    this.consume(piece.length);
    return piece;
  }

  #answer(request: Exclude<Request, Body>): Result | undefined {
    if (request.kind === "next") return this.#next(request.loop, request.call);
    if (request.kind !== "raw") return this.#frame(request.format, request.kind === "read");
    if (this.bytes.length === 0) return this.#starved(this.drops.length > 0);
    return { value: this.#piece(valueOf(request.call), Infinity) };
  }

  #next(loop: Loop, call: Call): Result | undefined {
    while (!loop.finished) {
      const result = this.#frame(loop.format, true);
      if (!result) return undefined;
      if ("value" in result) {
        return {
          value: { value: loop.batches ? this.#batch(loop.format, result.value, call) : result.value, done: false },
        };
      }
      if (result.error === "END_OF_STREAM") loop.finished = true;
      else if (!result.recoverable || !loop.skipsBadFrames) return result;
    }
    return DONE;
  }

  #batch(format: ModelFormat, first: unknown, call: Call): unknown[] {
    const batch = [first];
    const most = this.wholeBatches ? Infinity : (valueOf<{ value?: unknown[] }>(call)?.value?.length ?? 1);
    while (batch.length < most) {
      const verdict = format.judge(this.bytes, this.input === "ended");
      if (!verdict || "error" in verdict) break;
      batch.push(verdict.value);
      this.consume(verdict.size);
    }
    return batch;
  }

  /** Returns whether the body gives up its place. */
  #serveBody(body: Body, mayLag: boolean): boolean {
    while (body.steps.length > 0 && body.remaining > 0) {
      const { call } = body.steps[0];
      if (mayLag && !call.result) return false;
      if (this.bytes.length === 0) {
        body.failure = this.#starved(true);
        if (!body.failure) return false;
        for (const step of body.steps.splice(0)) this.settle(step.call, body.failure);
        return true;
      }
      const piece = this.#piece(valueOf<{ value?: Uint8Array }>(call)?.value, body.remaining);
      body.remaining -= piece.length;
      body.steps.shift();
      this.settle(call, { value: { value: piece, done: false } });
    }
    if (body.remaining > 0) {
      if (body.state === "reading" || (body.state === "stalled" && this.queue.length === 1)) return false;
      if (body.state === "stalled") body.failure = { error: "TypeError" };
      this.drops.push(body.remaining);
    }
    for (const step of body.steps.splice(0)) this.settle(step.call, DONE);
    return true;
  }
}
