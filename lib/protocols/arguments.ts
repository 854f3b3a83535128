import { misuse } from "../base/check.js";

/** Throws unless an option is valid or left out. One of the right `type` is a `RangeError`, any other a `TypeError`. */
export function checkOption(name: string, value: unknown, type: string, wanted: string, valid = true): void {
  const rightType = typeof value === type && value !== null;
  if (value !== undefined && !(rightType && valid))
    throw misuse(name, wanted, value, rightType ? RangeError : TypeError);
}
