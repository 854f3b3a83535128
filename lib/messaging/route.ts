import type { Channel } from "./channel.js";
import { checkCallback, checkOptions, hasMethods, misuse } from "../base/check.js";
import { describe } from "../base/describe.js";
import { isHandleError } from "../base/errors.js";
import { checkWait, type WaitOptions } from "../engine/waiter.js";

/** The values that key `By` has in any member of a union of messages. */
type TypeAt<Message, By> = Message extends unknown ? (By extends keyof Message ? Message[By] : never) : never;

/** The members of a union of messages whose key `By` can be `Type`. */
type Narrow<Message, By, Type> = Message extends unknown ? (Type extends TypeAt<Message, By> ? Message : never) : never;

type Handler<Message, Read, Write> = (message: NoInfer<Message>, channel: NoInfer<Channel<Read, Write>>) => unknown;

/** A handler for each type, which is `Type` if `by` is a function, or else found at the key `By`. */
type Handlers<Read, Write, By, Type> = [By] extends [never]
  ? { readonly [T in unknown extends Type ? PropertyKey : Type & PropertyKey]?: Handler<Read, Read, Write> }
  : unknown extends Read | TypeAt<Read, By>
    ? Readonly<Record<PropertyKey, Handler<Read, Read, Write>>>
    : { readonly [T in TypeAt<Read, By> & PropertyKey]?: Handler<Narrow<Read, By, T>, Read, Write> };

/** What {@link route} takes besides `by` and `handlers`. `timeout` counts for each message. */
export interface RouteOptions<Read, Write = Read> extends WaitOptions {
  /** Gets each message that has no handler. Default: such a message is a `RangeError`. */
  readonly fallback?: (message: Read, channel: Channel<Read, Write>) => unknown;
  /**
   * Hears what a handler throws, with its message, and each recoverable bad frame, with none. Routing then goes on.
   * Default: the first such error rejects the call.
   */
  readonly onError?: (error: unknown, message: Read | undefined) => unknown;
}

type KeyOfAny<Message> = unknown extends Message ? PropertyKey : Message extends unknown ? keyof Message : never;

/**
 * Gives each message of a channel to the handler for its type, and awaits that before the next. Resolves when the
 * input ends or the handle is closed, and never closes it. A timeout or an abort loses no message.
 */
export function route<Read, Write, Type>(
  channel: Channel<Read, Write>,
  options: RouteOptions<Read, Write> & {
    /** Gives a message's type. */
    readonly by: (message: Read) => Type;
    /** A handler for each type. Only its own properties count. */
    readonly handlers: NoInfer<Handlers<Read, Write, never, Type>>;
  },
): Promise<void>;
/** The same, with the type at a key of the message. The handlers' parameters narrow on it. */
export function route<Read, Write, const By extends KeyOfAny<Read> | "type" = "type">(
  channel: Channel<Read, Write>,
  options: RouteOptions<Read, Write> & {
    /** The key at which a message has its type. Default: `"type"`. */
    readonly by?: By;
    /** A handler for each type. Only its own properties count. */
    readonly handlers: NoInfer<Handlers<Read, Write, By, never>>;
  },
): Promise<void>;
export function route(channel: unknown, options: object): Promise<void> {
  return serve(channel as Channel<unknown, never>, options as Routes);
}

async function serve(channel: Channel<unknown, never>, options: Routes): Promise<void> {
  checkRoutes(channel, options);
  const { onError, timeout, signal } = options;
  const wait = { timeout, signal };
  for (;;) {
    let message: unknown;
    try {
      message = await channel.read(wait);
    } catch (error) {
      if (signal?.aborted) throw error;
      if (isHandleError(error, "END_OF_STREAM") || isHandleError(error, "CLOSED")) return;
      const badFrame = isHandleError(error, "BAD_FRAME") || isHandleError(error, "FRAME_TOO_LARGE");
      if (!onError || !badFrame || !error.recoverable) throw error;
      await onError(error, undefined);
      continue;
    }
    try {
      await dispatch(message, channel, options);
    } catch (error) {
      if (!onError) throw error;
      await onError(error, message);
    }
  }
}

interface Routes extends RouteOptions<unknown, never> {
  readonly by?: PropertyKey | ((message: never) => unknown);
  readonly handlers: object;
}

function isKey(value: unknown): value is PropertyKey {
  return typeof value === "string" || typeof value === "number" || typeof value === "symbol";
}

function checkRoutes(channel: unknown, routes: Routes): void {
  if (!hasMethods<Channel<unknown>>(channel, "read", "request")) {
    throw misuse("channel", "the result of `handle.channel(format)`", channel);
  }
  const { by, handlers, fallback, onError }: Partial<Routes> = checkOptions(routes) ?? {};
  if (by !== undefined && !isKey(by) && typeof by !== "function") throw misuse("by", "a key or a function", by);
  if (typeof handlers !== "object" || !handlers) throw misuse("handlers", "an object of functions", handlers);
  for (const [type, handler] of Object.entries(handlers)) checkCallback(`handlers.${type}`, handler);
  checkCallback("fallback", fallback);
  checkCallback("onError", onError);
  checkWait(routes);
}

function dispatch(message: unknown, channel: Channel<unknown, never>, routes: Routes): unknown {
  const { by = "type", fallback } = routes;
  const handlers = routes.handlers as Partial<Record<PropertyKey, Handler<unknown, unknown, never>>>;
  const type = typeof by === "function" ? by(message as never) : (message as Record<PropertyKey, unknown> | null)?.[by];
  if (isKey(type) && Object.hasOwn(handlers, type) && handlers[type]) return handlers[type](message, channel);
  if (fallback) return fallback(message, channel);
  throw new RangeError(`No handler for the message type ${describe(type)}; add one to \`handlers\`, or a \`fallback\``);
}
