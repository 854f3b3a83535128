import { printable } from "./describe.js";

/** How far down a chain of causes and lists of issues to look. Chains may be cyclic. */
const MOST_DEPTH = 4;

function withoutControls(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\u2028\u2029]+/gu, printable);
}

/**
 * Escapes the control characters in what a parser threw or a schema found, since their messages quote the peer, and
 * loggers print them as they are. An error stays the same object unless it is frozen.
 */
export function safeCause(cause: unknown, depth = MOST_DEPTH): unknown {
  if (typeof cause === "string") return withoutControls(cause);
  if (typeof cause !== "object" || cause === null || depth === 0) return cause;
  const error = cause as Record<string, unknown>;
  const { message } = error;
  const safe = safeCause(message, 0);
  // Reading a stack makes V8 format it, which is slow.
  const stack = safe === message ? undefined : error.stack;
  const mend = (key: string, value = safeCause(error[key], depth - 1)): boolean =>
    Object.is(value, error[key]) || Reflect.defineProperty(error, key, { value, writable: true });
  if (typeof stack === "string") mend("stack", stack.split(message as string).join(safe as string));
  const keys = ["message", "cause", "errors", ...(Array.isArray(cause) ? Object.keys(cause) : [])];
  return keys.every((key) => mend(key)) ? cause : safe;
}
