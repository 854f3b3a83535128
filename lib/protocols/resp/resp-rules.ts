import { costLimit } from "../../base/memory-cost.js";
import { type BadFrameError, type Decoder, FrameTooLargeError, type Input } from "../../index.js";

/** The options of `resp`, checked and with their defaults. */
export interface RespSettings {
  readonly isServer: boolean;
  readonly version: 2 | 3;
  readonly binary: boolean;
  readonly replace: boolean;
  readonly attributes: boolean;
  readonly maxDepth: number;
}

/** About how many bytes of memory an element takes, however few it has on the wire. `object` is a map, set or error. */
export const COST = { array: 64, bytes: 96, object: 256 } as const;

export function tooCostly(input: Input, drop: Decoder<unknown>): FrameTooLargeError {
  const { limit, offset } = input.tooLarge({ drop });
  const message =
    `The resp frame at offset ${offset} has so many small elements that it would take more than the ` +
    `${costLimit(input)} bytes of memory that \`maxFrameSize\` allows`;
  return new FrameTooLargeError(message, { limit, offset, recoverable: true });
}

/** The error for a frame that the cursor has passed. */
export function badText(input: Input, { binary }: RespSettings): BadFrameError {
  const remedy = binary ? "" : "`binary: true` gives bytes, and ";
  return input.badFrame(`a string is not UTF-8; ${remedy}\`invalid: "replace"\` allows it`, { recoverable: true });
}
