import { attempt, ignore } from "../base/promises.js";
import type { Receiver } from "../engine/transport.js";
import { toChunk } from "./chunk.js";
import type { Input } from "./join.js";

/** What an iterator's `next` and a reader's `read` give. */
export interface Pulled {
  readonly done?: boolean;
  readonly value?: unknown;
}

/** A source that gives a chunk when asked for one. */
export interface Puller {
  pull(): Pulled | PromiseLike<Pulled>;
  /** Stops the source. Nobody waits for that, since it may stand behind a pull that never settles. */
  cancel(reason?: Error): unknown;
  /** Lets go of the source at once. Without this method, a detach waits for the pull under way. */
  release?(): void;
  /** What a detach hands over because the source keeps no position of its own, as with an array. */
  readonly rest?: Iterable<Uint8Array | string>;
}

/** Pulls one chunk at a time while it is not paused. `acquire` takes hold of the source when the transport starts. */
export function pullInput(acquire: () => Puller): Input {
  let receiver: Receiver;
  let puller: Puller | undefined;
  let paused = false;
  let finished = false;
  let pulling = false;
  let pulled: Promise<void> | undefined;

  async function pump(): Promise<void> {
    pulling = true;
    try {
      puller ??= acquire();
      while (!paused && !finished) {
        const { done, value } = await puller.pull();
        finished ||= done === true;
        if (done) receiver.end();
        else receiver.data(toChunk(value));
      }
    } catch (error) {
      // Releasing a source rejects the pull under way, which is no failure of the source.
      if (!finished || !puller?.release) receiver.fail(error);
      finished = true;
    }
    pulling = false;
  }

  function resume(): void {
    paused = false;
    if (!pulling) pulled = pump();
  }

  return {
    start(target) {
      receiver = target;
      resume();
    },
    pause: () => void (paused = true),
    resume,
    destroy(reason) {
      finished = true;
      attempt(() => puller?.cancel(reason)).catch(ignore);
      puller?.release?.();
    },
    async detach() {
      finished = true;
      puller?.release?.();
      await pulled;
      for (const chunk of puller?.rest ?? []) receiver.data(toChunk(chunk));
    },
  };
}
