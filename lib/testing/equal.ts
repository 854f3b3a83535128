import { firstDifference, isBytes } from "./bytes.js";

/** The built-in kind of an object, whichever realm it is from. */
export function kindOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** What an object holds apart from its enumerable properties. */
export function contentsOf(value: object): unknown {
  const kind = kindOf(value);
  if (kind === "Map" || kind === "Set") return [...(value as Iterable<unknown>)];
  if (kind === "ArrayBuffer") return new Uint8Array(value as ArrayBuffer);
  if (kind === "Error") return (value as Error).message;
  if (kind === "RegExp" || kind === "URL") return (value as RegExp | URL).toString();
  if (kind === "Array") return (value as unknown[]).length;
  return ["Date", "Number", "String", "Boolean", "BigInt"].includes(kind) ? value.valueOf() : undefined;
}

/** Equality by structure. Prototypes, the order of keys and properties that are `undefined` do not count. */
export function equalValues(a: unknown, b: unknown): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (isBytes(a) && isBytes(b)) return firstDifference(a, b) < 0;
  if (kindOf(a) !== kindOf(b) || !equalValues(contentsOf(a), contentsOf(b))) return false;
  const [left, right] = [a, b].map((value) => new Map<string, unknown>(Object.entries(value)));
  return [...new Set([...left.keys(), ...right.keys()])].every((key) => equalValues(left.get(key), right.get(key)));
}
