import type { Receiver, Transport } from "framehandle";

/** A transport that drains when a test says so, and notes each breach of what a handle promises its transport. */
export class ScriptedSink implements Transport {
  receiver!: Receiver;
  readonly chunks: (Uint8Array | string)[] = [];
  readonly inFlight: { size: number; resolve: () => void; reject: (error: Error) => void }[] = [];
  readonly breaches: string[] = [];
  readonly calls = new Set<"end" | "close" | "destroy">();
  mode: "waits" | "drains" | "throws" = "waits";
  drained = 0;
  broken = false;

  constructor(readonly messages: boolean) {}

  start(receiver: Receiver) {
    this.receiver = receiver;
  }

  write(chunk: Uint8Array | string) {
    if (this.calls.size > 0) this.breaches.push(`a write after ${[...this.calls].join()}`);
    if (this.broken) this.breaches.push("a write after a failure");
    if (!this.messages && this.inFlight.length > 0) this.breaches.push("two writes at a time");
    if (this.mode === "throws") {
      this.broken = true;
      throw new Error("broken pipe");
    }
    this.chunks.push(chunk);
    const size = Buffer.byteLength(chunk);
    if (this.mode === "waits" || this.inFlight.length > 0) {
      return new Promise<void>((resolve, reject) => this.inFlight.push({ size, resolve, reject }));
    }
    this.drained += size;
    return undefined;
  }

  end() {
    this.#finish("end");
  }

  close() {
    this.#finish("close");
  }

  destroy() {
    if (this.calls.has("destroy")) this.breaches.push("a second destroy");
    this.calls.add("destroy");
  }

  drainOne() {
    const write = this.inFlight.shift();
    this.drained += write?.size ?? 0;
    write?.resolve();
  }

  #finish(call: "end" | "close") {
    if (this.calls.has(call) || this.calls.has("close") || this.calls.has("destroy")) {
      this.breaches.push(`${call} after ${[...this.calls].join()}`);
    }
    if (this.inFlight.length > 0 && !this.broken) this.breaches.push(`${call} before the drain`);
    this.calls.add(call);
  }
}
