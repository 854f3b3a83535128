import { inspect, types } from "node:util";

/** The same value if it is an error of any realm, or else an error that has it as its cause. */
export function asError(thrown: unknown): Error {
  if (thrown instanceof Error || types.isNativeError(thrown)) return thrown;
  return new Error(`Something other than an Error was thrown: ${inspect(thrown)}`, { cause: thrown });
}

/** What a platform error says. OpenSSL's `reason` is the readable part, and dialling many addresses has no message. */
export function explain(cause: unknown): string {
  const { message, reason, library, errors } = asError(cause) as Error & Record<string, unknown>;
  if (library !== undefined && typeof reason === "string") return reason;
  return message === "" && Array.isArray(errors) ? errors.map(explain).join(", ") : message;
}

export function codeOf(cause: unknown): string {
  const code = (cause as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : "";
}

/** Calls a user's function, and passes on what it throws or rejects with. */
export function guard(call: () => unknown, failed: (thrown: unknown) => void): void {
  try {
    const result = call() as Partial<PromiseLike<unknown>> | undefined;
    if (typeof result?.then === "function") result.then(undefined, failed);
  } catch (thrown) {
    failed(thrown);
  }
}
