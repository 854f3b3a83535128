/** The byte that starts each kind of RESP element. */
export const SIMPLE_STRING = 0x2b; // +
export const SIMPLE_ERROR = 0x2d; // -
export const INTEGER = 0x3a; // :
export const BIG_NUMBER = 0x28; // (
export const DOUBLE = 0x2c; // ,
export const BOOLEAN = 0x23; // #
export const NULL = 0x5f; // _
export const BULK_STRING = 0x24; // $
export const BULK_ERROR = 0x21; // !
export const VERBATIM = 0x3d; // =
export const STRING_PART = 0x3b; // ;
export const ARRAY = 0x2a; // *
export const MAP = 0x25; // %
export const SET = 0x7e; // ~
export const PUSH = 0x3e; // >
export const ATTRIBUTES = 0x7c; // |
export const STREAM_END = 0x2e; // .

/** What follows an element's first line: nothing, as many bytes as it states, or as many elements. */
export const LINE = 1;
export const BLOB = 2;
export const AGGREGATE = 3;

function tabulateShapes(): Uint8Array {
  const shapes = new Uint8Array(256);
  for (const type of [SIMPLE_STRING, SIMPLE_ERROR, INTEGER, BIG_NUMBER, DOUBLE, BOOLEAN, NULL, STREAM_END]) {
    shapes[type] = LINE;
  }
  for (const type of [BULK_STRING, BULK_ERROR, VERBATIM, STRING_PART]) shapes[type] = BLOB;
  for (const type of [ARRAY, MAP, SET, PUSH, ATTRIBUTES]) shapes[type] = AGGREGATE;
  return shapes;
}

const SHAPES = /* @__PURE__ */ tabulateShapes();

/** `LINE`, `BLOB` or `AGGREGATE`, or 0 for a byte that starts no element. */
export function shapeOf(type: number): number {
  return SHAPES[type];
}

/** The elements that follow a header with this count. Attributes take in the value that they describe. */
export function elementCount(type: number, count: number): number {
  return type === MAP ? 2 * count : type === ATTRIBUTES ? 2 * count + 1 : count;
}

export const SMALLEST_ELEMENT = 3; // _ CRLF

/** Every number of this many digits is a safe integer. */
export const MOST_DIGITS = 15;
