import { describe } from "./describe.js";

export function misuse(name: string, wanted: string, value: unknown, kind: ErrorConstructor = TypeError): Error {
  return new kind(`Expected \`${name}\` to be ${wanted}, got ${describe(value)}`);
}

function checkNumber(name: string, wanted: string, value: unknown, valid: boolean): number {
  if (!valid) throw misuse(name, wanted, value, typeof value === "number" ? RangeError : TypeError);
  return value as number;
}

export function checkInteger(name: string, value: unknown): number {
  return checkNumber(name, "a whole number", value, Number.isSafeInteger(value));
}

export function checkSize(name: string, value: unknown): number {
  return checkNumber(name, "a whole number from 0", value, Number.isSafeInteger(value) && (value as number) >= 0);
}

/** An optional size, where `Infinity` means no limit. */
export function checkLimit(name: string, value: unknown): number | undefined {
  return value === undefined || value === Infinity ? value : checkSize(name, value);
}

/** Optional milliseconds, where `Infinity` means never. */
export function checkDuration(name: string, value: unknown): number | undefined {
  if (value === undefined) return value;
  return checkNumber(name, "milliseconds from 0", value, typeof value === "number" && value >= 0);
}

export function checkChoice<T>(name: string, value: T | undefined, choices: readonly T[]): T | undefined {
  if (value === undefined || choices.includes(value)) return value;
  throw misuse(name, choices.map(describe).join(" or "), value, typeof value === "string" ? RangeError : TypeError);
}

export function checkFlag(name: string, value: boolean | undefined): boolean | undefined {
  return value === undefined ? value : checkChoice(name, value, [true, false]);
}

export function checkCallback<T>(name: string, value: T | undefined): T | undefined {
  if (value === undefined || typeof value === "function") return value;
  throw misuse(name, "a function", value);
}

export function checkOptions<T extends object>(options: T | undefined): T | undefined {
  if (options === undefined || (typeof options === "object" && (options as T | null) !== null)) return options;
  throw misuse("options", "an object", options);
}

/** Recognises a value by its shape, so that it may come from any realm, runtime or build. */
export function hasMethods<T>(value: unknown, ...names: (keyof T)[]): value is T {
  return value !== undefined && value !== null && names.every((name) => typeof (value as T)[name] === "function");
}
