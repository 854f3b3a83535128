/** Holds for a `Buffer` and for an array from another realm too. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

/** Names a wrong value for a message. Text is never quoted, since it may be a peer's or a secret. */
export function kindOf(value: unknown): string {
  if (isObject(value)) return Array.isArray(value) ? "an array" : "an object";
  return typeof value === "number" || value === undefined || value === null ? String(value) : `a ${typeof value}`;
}

/** Throws unless an option is valid or left out. One of the right `type` is a `RangeError`, any other a `TypeError`. */
export function checkOption(name: string, value: unknown, type: string, wanted: string, valid = true): void {
  const rightType = typeof value === type && value !== null;
  if (value === undefined || (rightType && valid)) return;
  throw new (rightType ? RangeError : TypeError)(`Expected \`${name}\` to be ${wanted}, got ${kindOf(value)}`);
}

export function checkLimit(name: string, value: number | undefined): void {
  const valid = value === Infinity || (Number.isSafeInteger(value) && (value as number) >= 0);
  checkOption(name, value, "number", "a whole number from 0", valid);
}
