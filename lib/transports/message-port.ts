import { hasMethods } from "../base/check.js";
import type { Transport } from "../engine/transport.js";
import { toChunk } from "./pull.js";

/** The listener methods that WebSockets and MessagePorts share. */
export interface EventTargetLike {
  addEventListener(type: string, listener: (event: unknown) => void): void;
  removeEventListener(type: string, listener: (event: unknown) => void): void;
}

/** Adds a listener for each type of event. Returns the function that removes them. */
export function subscribe(target: EventTargetLike, listeners: Record<string, (event: never) => void>): () => void {
  const entries = Object.entries(listeners) as [string, (event: unknown) => void][];
  for (const [type, listener] of entries) target.addEventListener(type, listener);
  return () => entries.forEach(([type, listener]) => target.removeEventListener(type, listener));
}

/** The shape of a `MessagePort`, a browser's or Node's. */
export interface MessagePortLike {
  postMessage(message: Uint8Array | string): void;
  start(): void;
  close(): void;
}

export function isMessagePort(value: unknown): value is MessagePortLike & EventTargetLike {
  return hasMethods<MessagePortLike & EventTargetLike>(value, "postMessage", "start", "close", "addEventListener");
}

/** What Node adds. */
interface NodePort {
  ref(): void;
  unref(): void;
  hasRef(): boolean;
}

/** A port that has closed sends no further event. In Node it shows by holding the process no more. */
function hasClosed(port: unknown): boolean {
  if (!hasMethods<NodePort>(port, "hasRef") || port.hasRef()) return false;
  port.ref();
  const closed = !port.hasRef();
  port.unref();
  return closed;
}

/** A port can neither pause nor half-close, and has no drain signal. */
export function messagePortTransport(port: MessagePortLike & EventTargetLike): Transport {
  let unsubscribe: () => void;
  return {
    source: port,
    messages: true,
    start(receiver) {
      function close(): void {
        receiver.end();
        receiver.stopWrites();
      }

      unsubscribe = subscribe(port, {
        message: ({ data }: MessageEvent) => receiver.data(toChunk(data)),
        messageerror: () => receiver.fail(new Error("a message could not be deserialized")),
        close,
      });
      port.start();
      if (hasClosed(port)) close();
    },
    // Posting a view would send all of its buffer.
    write: (chunk) => port.postMessage(chunk.slice()),
    destroy() {
      unsubscribe();
      port.close();
    },
    detach: () => unsubscribe(),
  };
}
