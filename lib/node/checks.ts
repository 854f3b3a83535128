import { inspect } from "node:util";
import { Handle, type Transport, type WaitOptions } from "../index.js";

const NO_TRANSPORT: Transport = { start: () => undefined, destroy: () => undefined };

export function misuse(name: string, wanted: string, value: unknown, kind: ErrorConstructor = TypeError): Error {
  const found = inspect(value, { depth: -1, maxStringLength: 40, breakLength: Infinity });
  return new kind(`Expected \`${name}\` to be ${wanted}, got ${found}`);
}

export function checkObject(name: string, value: unknown): void {
  if (typeof value !== "object" || value === null) throw misuse(name, "an object", value);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== "function") throw misuse(name, "a function", value);
}

export function checkText(name: string, value: unknown): void {
  if (typeof value !== "string" || value === "") throw misuse(name, "a string that is not empty", value);
}

export function checkNumber(name: string, wanted: string, value: unknown, valid: (value: number) => boolean): void {
  if (typeof value !== "number") throw misuse(name, wanted, value);
  if (!valid(value)) throw misuse(name, wanted, value, RangeError);
}

export function checkOptionalFlag(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== "boolean") throw misuse(name, "true or false", value);
}

export function checkOptionalDuration(name: string, value: unknown): void {
  if (value !== undefined) checkNumber(name, "milliseconds from 0", value, (ms) => ms >= 0);
}

/** Throws for bad options, and the signal's reason if it has aborted. */
export function checkWait(options: WaitOptions): void {
  checkObject("options", options);
  checkOptionalDuration("timeout", options.timeout);
  const { signal } = options;
  if (signal !== undefined && typeof (signal as AbortSignal | null)?.addEventListener !== "function") {
    throw misuse("signal", "an AbortSignal", signal);
  }
  if (signal?.aborted) throw signal.reason;
}

/** Finds a bad handle option before anything is dialled, bound or started. */
export function checkHandleOptions(options: object): void {
  new Handle(NO_TRANSPORT, options).destroy();
}

/** Goes by shape, since the handle may come from the other build. */
export function checkHandle(value: unknown): void {
  if (typeof (value as Partial<Handle> | null | undefined)?.swapTransport !== "function") {
    throw misuse("handle", "a Handle", value);
  }
}
