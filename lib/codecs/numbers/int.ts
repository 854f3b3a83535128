import { checkFlag, checkOptions } from "../../base/check.js";
import type { Codec } from "../../framing/codec.js";
import { cannotWrite } from "../../framing/encoded.js";
import { defineCodec, type FrameOptions, type KnownOptions } from "../define.js";
import { integerOf, type IntegerType } from "./integers.js";

/** What {@link int} takes. An integer has no payload, so no frame limit refuses it. */
export interface IntOptions extends FrameOptions {
  /** The integer's form on the wire. */
  readonly type: IntegerType;
  /** Gives a bigint, as the 64-bit types always do, and lets `varint` and `ber` go past 2^53. Default: false. */
  readonly bigint?: boolean;
}

/** What {@link int} gives: a bigint for 64 bits or `bigint: true`, and a number otherwise. */
export type IntValue<Options extends IntOptions> = Options extends { readonly bigint: true }
  ? bigint
  : | (Options["type"] extends infer Type ? (Type extends `${string}64${string}` ? bigint : number) : never)
    | ("bigint" extends keyof Options ? (true extends Options["bigint"] ? bigint : never) : never);

/**
 * One integer. It writes numbers and bigints.
 *
 *     u16be 300:  | 01 | 2C |      varint 300:  | AC | 02 |      ber 300:  | 82 | 2C |
 */
export function int<const Options extends IntOptions>(
  options: KnownOptions<Options, IntOptions>,
): Codec<IntValue<Options>, number | bigint>;
export function int(options: Partial<IntOptions> = {}): Codec<number | bigint> {
  checkOptions(options);
  const type = options.type as IntegerType;
  const integer = integerOf("type", type);
  const isBig = checkFlag("bigint", options.bigint) || type.includes("64");
  return defineCodec<number | bigint, number | bigint>(
    "int",
    options,
    () => ({ decode: (input) => (isBig ? integer.readBig(input) : integer.read(input)) }),
    (value) => {
      const isExact = Number.isSafeInteger(typeof value === "bigint" ? (isBig ? 0 : Number(value)) : value);
      const bytes = isExact && integer.write(value);
      if (bytes) return bytes;
      const reason = isExact ? "it does not fit `type`" : "it takes a safe integer, or with `bigint: true` any bigint";
      throw cannotWrite(value, type, reason);
    },
  );
}
