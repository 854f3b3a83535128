import { type Bytes, Handle, type HandleOptions, type Receiver, type Transport } from "framehandle";
import { text } from "./bytes.js";

type Optional = "pause" | "write" | "end" | "close" | "detach";

export interface ScriptOptions extends HandleOptions {
  /** Methods that the transport lacks. */
  readonly without?: Optional[];
  /** Methods that take the place of the transport's own. */
  readonly override?: Partial<Transport>;
  /** Whether writes wait for `drain`. */
  readonly blocked?: boolean;
}

/** The far side of a transport, which does only what a test tells it to. */
export class Script {
  receiver!: Receiver;
  paused = false;
  blocked = false;
  readonly writes: (Bytes | string)[] = [];
  /** The calls that finish a side or the whole transport, in order. */
  readonly calls: string[] = [];
  readonly #waiting: { resolve(): void; reject(error: unknown): void }[] = [];

  readonly transport: Transport = {
    start: (receiver) => void (this.receiver = receiver),
    pause: () => void (this.paused = true),
    resume: () => void (this.paused = false),
    write: (chunk) => {
      this.writes.push(chunk);
      if (this.blocked) return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
    },
    end: () => void this.calls.push("end"),
    close: () => void this.calls.push("close"),
    destroy: () => void this.calls.push("destroy"),
    detach: () => void this.calls.push("detach"),
  };

  /** All that was handed to the transport, as text. */
  get written(): string {
    return this.writes.map((chunk) => (typeof chunk === "string" ? chunk : text(chunk))).join("");
  }

  send(...chunks: (Uint8Array | string)[]): void {
    for (const chunk of chunks) this.receiver.data(chunk);
  }

  /** Lets the oldest waiting write drain. */
  drain(): void {
    this.#waiting.shift()?.resolve();
  }

  /** Lets all writes drain, from now on. */
  unblock(): void {
    this.blocked = false;
    for (const write of this.#waiting.splice(0)) write.resolve();
  }

  failWrite(error: unknown): void {
    this.#waiting.shift()?.reject(error);
  }
}

export function scripted({ without = [], override, blocked = false, ...options }: ScriptOptions = {}) {
  const peer = new Script();
  peer.blocked = blocked;
  for (const method of without) delete peer.transport[method];
  return { handle: new Handle(Object.assign(peer.transport, override), options), peer };
}

/** What a promise rejects with. It fails the test if the promise resolves. */
export function failure(promise: Promise<unknown>): Promise<Error & Record<string, unknown>> {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, got ${String(value)}`)),
    (error: unknown) => error as Error & Record<string, unknown>,
  );
}

export const never = () => new Promise<never>(() => undefined);

/** Puts deadlines and idle timers under the test's control, and fails a test that leaves one running. */
export function useFakeClock(): void {
  beforeEach(() => void jest.useFakeTimers({ doNotFake: ["setImmediate", "nextTick", "queueMicrotask"] }));
  afterEach(() => {
    const left = jest.getTimerCount();
    jest.useRealTimers();
    expect(left).toBe(0);
  });
}
