import { type Bytes, type Codec, EncodeError, type Encoded } from "../../index.js";
import { isBytes } from "../../base/bytes.js";
import { checkChoice, checkLimit, checkOptions, misuse } from "../../base/check.js";
import { describe } from "../../base/describe.js";
import { utf8Length } from "../../base/primitives.js";
import { RespDecoder, type RespSettings } from "./resp-decoder.js";
import type { RespValue } from "./resp-values.js";

/** What `resp` writes: a command's name and arguments. Each is sent as a bulk string. */
export type RespCommand = readonly (string | number | bigint | Uint8Array)[];

/** What {@link resp} takes. */
export interface RespOptions<Binary extends boolean = boolean> {
  /** Gives bulk, verbatim and streamed strings as bytes. Simple strings, such as "OK", stay text. Default: false. */
  readonly binary?: Binary | undefined;
  /** `"replace"` puts U+FFFD in place of bad UTF-8, and of lone surrogates in a command. Default: `"reject"`. */
  readonly invalid?: "reject" | "replace" | undefined;
  /** Gives a value that has RESP3 attributes as a `RespAttributed`. Default: false, which drops the attributes. */
  readonly attributes?: boolean | undefined;
  /** How deep aggregates may nest. Default: 1,000. */
  readonly maxDepth?: number | undefined;
  /** The largest value read, without its first header and last CRLF. Default: the handle's. */
  readonly maxFrameSize?: number | undefined;
}

function argumentText(argument: unknown, index: number): string {
  if (typeof argument === "bigint" || (typeof argument === "number" && !Number.isNaN(argument))) {
    return String(argument);
  }
  throw new EncodeError(
    `Cannot write a RESP command: element ${index} is ${describe(argument)}, not a string, a number or bytes`,
  );
}

function encodeCommand(command: RespCommand, replace: boolean): Encoded {
  // A server does not answer an empty command, which would pair every later reply with the wrong request.
  if (!Array.isArray(command) || command.length === 0) {
    throw new EncodeError("Cannot write a RESP command: it must be an array that has a name");
  }
  let pieces: Encoded[] | undefined;
  let text = `*${command.length}\r\n`;
  for (let index = 0; index < command.length; index++) {
    const argument: unknown = command[index];
    if (typeof argument !== "string" && isBytes(argument)) {
      (pieces ??= []).push(`${text}$${argument.length}\r\n`, argument);
      text = "\r\n";
    } else {
      let bulk = typeof argument === "string" ? argument : argumentText(argument, index);
      if (replace) bulk = bulk.replace(/\p{Surrogate}/gu, "\ufffd");
      text += `$${utf8Length(bulk)}\r\n${bulk}\r\n`;
    }
  }
  return pieces ? [pieces, text] : text;
}

/**
 * The Redis protocol, versions 2 and 3. It reads any value, and writes an array as a command.
 *
 *     *2 CRLF  $3 CRLF GET CRLF  $1 CRLF k CRLF      ["GET", "k"]
 *
 * An integer past 2^53 is a bigint. An error reply is a `RespError` value, and a push is a `RespPush`.
 */
export function resp<Binary extends boolean = false>(
  options: RespOptions<Binary> = {},
): Codec<RespValue<Binary extends true ? Bytes : string>, RespCommand> {
  checkOptions(options);
  const { binary = false, invalid = "reject", attributes = false, maxDepth = 1000, maxFrameSize } = options;
  if (typeof binary !== "boolean") throw misuse("binary", "true or false", binary);
  checkChoice("invalid", invalid, ["reject", "replace"]);
  if (typeof attributes !== "boolean") throw misuse("attributes", "true or false", attributes);
  checkLimit("maxDepth", maxDepth);
  checkLimit("maxFrameSize", maxFrameSize);
  const settings: RespSettings = { binary, replace: invalid === "replace", attributes, maxDepth };
  const codec: Codec<RespValue<Bytes>, RespCommand> = {
    name: "resp",
    maxFrameSize,
    decoder: () => new RespDecoder(settings),
    encode: (command) => encodeCommand(command, settings.replace),
  };
  return codec as Codec<RespValue<Binary extends true ? Bytes : string>, RespCommand>;
}
