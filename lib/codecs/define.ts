import { checkLimit } from "../base/check.js";
import { FrameTooLargeError } from "../base/errors.js";
import type { Codec } from "../framing/codec.js";

/** What every format takes. */
export interface FrameOptions {
  /** The largest payload read, prefix and terminator not counted. Default: the handle's. */
  readonly maxFrameSize?: number | undefined;
}

/** What an option may be, `undefined` included if it may be missing. */
export type OptionValue<Options, Name extends string> = Options extends unknown
  ? Name extends keyof Options
    ? Options[Name]
    : undefined
  : never;

type KeyOfAny<Union> = Union extends unknown ? keyof Union : never;

/** `Options`, with any member that `Allowed` lacks made a compile error that names it. */
export type Exact<Options, Allowed> = Options &
  NoInfer<Record<`unknown option: ${Exclude<keyof Options, KeyOfAny<Allowed> | symbol>}`, never>>;

/** A built-in codec, with the limit from its options. */
export function defineCodec<Read, Write>(
  name: string,
  options: FrameOptions,
  members: Codec<Read, Write>,
): Codec<Read, Write> {
  return { name, maxFrameSize: checkLimit("maxFrameSize", options.maxFrameSize), ...members };
}

/** The error, with a likely cause added to its message if there is one. */
export function withHint(error: FrameTooLargeError, hint: string | undefined): FrameTooLargeError {
  return hint ? new FrameTooLargeError(error.message + hint, error) : error;
}
