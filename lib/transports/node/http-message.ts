/** The socket or HTTP/2 stream that an HTTP message travels on. */
interface Carrier {
  on(event: string, listener: () => void): unknown;
  readonly destroyed: boolean;
  readonly aborted?: boolean;
  readonly writableFinished: boolean;
}

/** What tells an outgoing Node HTTP message from other streams, and leads to its carrier. */
export interface HttpMessage {
  readonly headersSent?: boolean;
  readonly stream?: Carrier;
  readonly socket?: Carrier | null;
  readonly req?: { readonly socket?: Carrier };
}

/** One listener on a carrier serves all its messages, of which a pipelining client can make many. */
const watchers = /* @__PURE__ */ new WeakMap<Carrier, Set<() => void>>();

/** Middleware may have given an HTTP/1 message a `stream` of its own. */
function isHttp2(carrier: Carrier | undefined): boolean {
  return carrier?.aborted !== undefined;
}

/** A response has no socket of its own while it waits for its turn, nor once it has finished. */
function carrierOf(message: HttpMessage): Carrier | undefined {
  if (message.headersSent === undefined) return undefined;
  return isHttp2(message.stream) ? message.stream : (message.socket ?? message.req?.socket);
}

/** A message learns late that its carrier is gone, and until then drops what it is given without a word. */
export function isCutOff(message: HttpMessage): boolean {
  const carrier = carrierOf(message);
  if (!carrier) return false;
  // An HTTP/2 stream serves one message, and is destroyed after it.
  return isHttp2(carrier) ? carrier.aborted || (carrier.destroyed && !carrier.writableFinished) : carrier.destroyed;
}

/** Reports the loss of the carrier, of which some messages never hear. Returns the function that stops watching. */
export function watchCarrier(message: HttpMessage, onLoss: () => void): (() => void) | undefined {
  const carrier = carrierOf(message);
  if (!carrier) return undefined;
  const listeners = watchers.get(carrier) ?? new Set();
  if (!watchers.has(carrier)) {
    watchers.set(carrier, listeners);
    carrier.on(isHttp2(carrier) ? "aborted" : "close", () => listeners.forEach((listener) => listener()));
  }
  listeners.add(onLoss);
  return () => listeners.delete(onLoss);
}
