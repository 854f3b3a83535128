import { BIG_NUMBER, BOOLEAN, DOUBLE, INTEGER, NULL } from "./resp-types.js";

const WHOLE = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?\d+(\.\d+)?(e[+-]?\d+)?$/i;
const INFINITE = /^[+-]?inf$/i;
/** Redis before 7.2 sends whatever its C library prints. */
const NOT_A_NUMBER = /^[+-]?nan(\(\w*\))?$/i;

function parseInteger(text: string): number | bigint {
  const number = Number(text);
  // Adding 0 turns -0 into 0.
  return Number.isSafeInteger(number) ? number + 0 : BigInt(text);
}

function parseDouble(text: string): number | undefined {
  if (DECIMAL.test(text)) return Number(text);
  if (INFINITE.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  return NOT_A_NUMBER.test(text) ? NaN : undefined;
}

/** The value of a one-line element other than a string or an error, or `undefined` if it is malformed. */
export function parseScalar(type: number, text: string): number | bigint | boolean | null | undefined {
  switch (type) {
    case INTEGER:
      return WHOLE.test(text) ? parseInteger(text) : undefined;
    case BIG_NUMBER:
      return WHOLE.test(text) ? BigInt(text) : undefined;
    case DOUBLE:
      return parseDouble(text);
    case BOOLEAN:
      return text === "t" || text === "f" ? text === "t" : undefined;
    case NULL:
      return text === "" ? null : undefined;
    default:
      return undefined;
  }
}
