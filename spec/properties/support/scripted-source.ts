import type { Receiver, Transport } from "framehandle";

/** `holds` stops at once when paused, and delivers from inside `resume`. `lags` takes note but goes on. */
export type Pausing = "cannot" | "lags" | "holds";

/** A two-way transport whose input is whatever a test offers. */
export class ScriptedSource implements Transport {
  paused = false;
  releases = 0;
  heldBytes = 0;
  readonly pause?: () => void;
  readonly resume?: () => void;
  #receiver!: Receiver;
  readonly #held: ((receiver: Receiver) => void)[] = [];

  constructor(
    readonly pausing: Pausing,
    readonly messages = false,
  ) {
    if (pausing === "cannot") return;
    this.pause = () => (this.paused = true);
    this.resume = () => {
      this.paused = false;
      this.#deliver();
    };
  }

  start(receiver: Receiver) {
    this.#receiver = receiver;
  }

  write() {}

  destroy() {
    this.releases++;
  }

  detach() {
    this.releases++;
  }

  offer(chunk: Uint8Array | string) {
    const size = Buffer.byteLength(chunk);
    this.heldBytes += size;
    this.report((receiver) => {
      this.heldBytes -= size;
      receiver.data(chunk);
    });
  }

  report(event: (receiver: Receiver) => void) {
    this.#held.push(event);
    this.#deliver();
  }

  #deliver() {
    while (this.#held.length > 0 && !(this.paused && this.pausing === "holds")) this.#held.shift()?.(this.#receiver);
  }
}
