import { checkChoice, checkLimit, checkOptions, misuse } from "../../base/check.js";
import type { Bytes, Codec } from "../../index.js";
import { CommandDecoder } from "./resp-command-decoder.js";
import { RespDecoder } from "./resp-decoder.js";
import { encodeCommand, encodeReply } from "./resp-encoder.js";
import type { RespCommand, RespReply, RespValue } from "./resp-values.js";

/** What {@link resp} takes. */
export interface RespOptions<Binary extends boolean = boolean> {
  /** Which side this is. A client reads replies and writes commands. Default: `"client"`. */
  readonly role?: "client" | undefined;
  /** Gives bulk, verbatim and streamed strings as bytes. Simple strings, such as "OK", stay text. Default: false. */
  readonly binary?: Binary | undefined;
  /** `"replace"` puts U+FFFD in place of bad UTF-8, and of lone surrogates that are written. Default: `"reject"`. */
  readonly invalid?: "reject" | "replace" | undefined;
  /** Gives a value that has RESP3 attributes as a `RespAttributed`. Default: false, which drops the attributes. */
  readonly attributes?: boolean | undefined;
  /** How deep aggregates may nest. Default: 1,000. */
  readonly maxDepth?: number | undefined;
  /** The largest value read, without its first header and last CRLF. Default: the handle's. */
  readonly maxFrameSize?: number | undefined;
}

/** What {@link resp} takes on a server. */
export interface RespServerOptions<Binary extends boolean = boolean> extends Omit<
  RespOptions<Binary>,
  "role" | "attributes"
> {
  /** A server reads commands and writes replies. */
  readonly role: "server";
  /** The protocol version of the replies, which a client chooses with HELLO. Default: 2. */
  readonly version?: 2 | 3 | undefined;
}

/**
 * The server's side of the Redis protocol. It reads commands, inline ones too, and writes replies as Redis does.
 *
 *     SET k "a b" CRLF      ["SET", "k", "a b"]
 *
 * @example
 * ```ts
 * import { listen } from "framehandle/node";
 * import { resp, RespError, RespStatus } from "framehandle/protocols";
 *
 * const format = resp({ role: "server" });
 * await listen({ port: 6380 }, async (client) => {
 *   for await (const [name] of client.frames(format)) {
 *     await client.write(format, /^ping$/i.test(name) ? new RespStatus("PONG") : new RespError("ERR unknown command"));
 *   }
 * });
 * ```
 */
export function resp<Binary extends boolean = false>(
  options: RespServerOptions<Binary>,
): Codec<(Binary extends true ? Bytes : string)[], RespReply>;
/**
 * The Redis protocol, versions 2 and 3. It reads any value, and writes an array as a command.
 *
 *     *2 CRLF  $3 CRLF GET CRLF  $1 CRLF k CRLF      ["GET", "k"]
 *
 * An integer past 2^53 is a bigint. An error reply is a `RespError` value, and a push is a `RespPush`.
 *
 * @example
 * ```ts
 * import { connect } from "framehandle/node";
 * import { resp } from "framehandle/protocols";
 *
 * const redis = (await connect({ port: 6379 })).channel(resp());
 * console.log(await redis.request(["INCRBY", "visits", 2]));
 * ```
 */
export function resp<Binary extends boolean = false>(
  options?: RespOptions<Binary>,
): Codec<RespValue<Binary extends true ? Bytes : string>, RespCommand>;
export function resp(options: RespOptions | RespServerOptions = {}): Codec<unknown, never> {
  checkOptions(options);
  const { binary = false, invalid, attributes = false, maxDepth = 1000, maxFrameSize } = options as RespOptions;
  const isServer = checkChoice("role", options.role, ["client", "server"]) === "server";
  const replace = checkChoice("invalid", invalid, ["reject", "replace"]) === "replace";
  if (typeof binary !== "boolean") throw misuse("binary", "true or false", binary);
  if (typeof attributes !== "boolean") throw misuse("attributes", "true or false", attributes);
  checkLimit("maxDepth", maxDepth);
  checkLimit("maxFrameSize", maxFrameSize);
  const version = (options.role === "server" ? options.version : undefined) ?? 2;
  if (version !== 2 && version !== 3) {
    throw misuse("version", "2 or 3", version, typeof version === "number" ? RangeError : TypeError);
  }
  const settings = { binary, replace, attributes, maxDepth, isServer, version };
  return {
    name: "resp",
    maxFrameSize,
    decoder: () => (isServer ? new CommandDecoder(settings) : new RespDecoder(settings)),
    encode: (value) => (isServer ? encodeReply(value, settings) : encodeCommand(value, replace)),
  };
}
