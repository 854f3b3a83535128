import { hasMethods } from "../base/check.js";
import type { Transport } from "../engine/transport.js";
import { toChunk } from "./chunk.js";
import { type EventTargetLike, subscribe } from "./events.js";

/** The shape of a `MessagePort`, a browser's or Node's. */
export interface MessagePortLike {
  postMessage(message: Uint8Array | string): void;
  start(): void;
  close(): void;
}

export function isMessagePort(value: unknown): value is MessagePortLike & EventTargetLike {
  return hasMethods<MessagePortLike & EventTargetLike>(value, "postMessage", "start", "close", "addEventListener");
}

/** A port can neither pause nor half-close, and has no drain signal. */
export function messagePortTransport(port: MessagePortLike & EventTargetLike): Transport {
  let unsubscribe: () => void;
  return {
    source: port,
    messages: true,
    start(receiver) {
      unsubscribe = subscribe(port, {
        message: ({ data }: MessageEvent) => receiver.data(toChunk(data)),
        messageerror: () => receiver.fail(new Error("a message could not be deserialized")),
        close() {
          receiver.end();
          receiver.stopWrites();
        },
      });
      port.start();
    },
    // Posting a view would send all of the buffer behind it.
    write: (chunk) => port.postMessage(chunk.slice()),
    destroy() {
      unsubscribe();
      port.close();
    },
    detach: () => unsubscribe(),
  };
}
