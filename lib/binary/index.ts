export { array, type ArrayCount } from "./array.js";
export { bits, type BitsOptions } from "./bits.js";
export { checksummed, type ChecksumOptions } from "./checksummed.js";
export { cobs } from "./cobs.js";
export { constant, type ConstantCodec } from "./constant.js";
export { slip } from "./slip.js";
export type { StuffedOptions } from "./stuffed.js";
export { synced } from "./synced.js";
export { variant, type VariantCases, type VariantOptions } from "./variant.js";
