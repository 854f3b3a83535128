import type { Bytes } from "../index.js";

/** The checks that `checkCodec` makes. */
export type CodecCheck =
  "round-trip" | "sample" | "cuts" | "truncation" | "cancellation" | "peek" | "sharing" | "limit" | "damage";

/** The checks that `checkTransport` makes. */
export type TransportCheck = "order" | "messages" | "backpressure" | "end" | "close" | "failure" | "clean-up";

/** A codec or a transport failed a check. */
export class CheckError extends Error {
  static {
    Object.assign(this.prototype, { name: "CheckError" });
  }
  declare readonly name: "CheckError";
  /** The check that failed. */
  readonly check: CodecCheck | TransportCheck;
  /** The smallest input found that makes a codec fail. Absent for a transport, and if encoding failed. */
  readonly input: Bytes | undefined;
  /** The offsets at which `input` was cut into chunks. */
  readonly cuts: readonly number[];

  constructor(
    message: string,
    details: {
      check: CodecCheck | TransportCheck;
      input?: Bytes | undefined;
      cuts?: readonly number[] | undefined;
      cause?: unknown;
    },
  ) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.check = details.check;
    this.input = details.input;
    this.cuts = details.cuts ?? [];
  }
}
