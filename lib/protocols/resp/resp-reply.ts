import { isBytes, matchLength, plainBytes } from "../../base/bytes.js";
import { decodeUtf8 } from "../../base/primitives.js";
import { encodeUtf8 } from "../../base/utf8.js";
import { RespAttributed, type RespCommand, RespError, RespPush } from "./resp-values.js";

const SUBSCRIPTION = /^[ps]?(un)?subscribe$/i;

function textOf(word: unknown): string {
  return isBytes(word) ? decodeUtf8(plainBytes(word), 0, word.length) : String(word);
}

/** Whether a channel that was read, as text or as bytes, is the one that was sent. */
function isSameChannel(read: unknown, sent: RespCommand[number]): boolean {
  const bytes = isBytes(sent) ? sent : encodeUtf8(String(sent));
  if (!isBytes(read)) return read === textOf(bytes);
  return read.length === bytes.length && matchLength(read, 0, bytes) === bytes.length;
}

/**
 * An `isReply` for a channel that speaks RESP3. A push answers no command, with one exception: SUBSCRIBE and its kin
 * are answered by the push of their kind that names their last channel, or by an error. An UNSUBSCRIBE that names no
 * channel is answered by the first push of its kind. The other confirmations go to `read`, like any push.
 *
 * Set `inOrder` with it, so that no confirmation is taken for that of a later request for the same channel.
 *
 * @example
 * ```ts
 * import { connect } from "framehandle/node";
 * import { isRespReply, resp } from "framehandle/protocols";
 *
 * const redis = (await connect({ port: 6379 })).channel(resp(), { isReply: isRespReply, inOrder: true });
 * await redis.request(["HELLO", 3]);
 * await redis.request(["SUBSCRIBE", "news", "sport"]);
 * ```
 */
export function isRespReply(message: unknown, request: RespCommand): boolean {
  while (message instanceof RespAttributed) message = message.value;
  const name = textOf(request[0]);
  if (!SUBSCRIPTION.test(name)) return !(message instanceof RespPush);
  // Inside MULTI, the command is only queued.
  if (!(message instanceof RespPush)) return message instanceof RespError || message === "QUEUED";
  if (message.kind !== name.toLowerCase()) return false;
  if (request.length === 1) return message.kind.includes("un");
  return isSameChannel(message.data[0], request[request.length - 1]);
}
