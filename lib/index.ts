export { type AnyHandle, Handle, type HandleStats } from "./handle.js";
export { open, pair } from "./open.js";
export type { FramesOptions, HandleOptions, ReadOptions, WriteOptions } from "./options.js";
export type {
  AnyCodec,
  CodecTable,
  Format,
  FormatName,
  FormatOptions,
  NoCodecs,
  ReadValue,
  WriteValue,
} from "./format-types.js";

export { chunk, type ChunkOptions } from "./codecs/chunk.js";
export { delimited, type DelimitedOptions } from "./codecs/delimited.js";
export { int, type IntOptions } from "./codecs/int.js";
export type { IntegerType } from "./codecs/integers.js";
export { json, type JsonOptions } from "./codecs/json.js";
export { lengthPrefixed, type LengthPrefixedOptions } from "./codecs/length-prefixed.js";
export { line, type LineOptions } from "./codecs/line.js";
export { message, type MessageOptions } from "./codecs/message.js";
export { ndjson, type NdjsonOptions } from "./codecs/ndjson.js";
export { netstring, type NetstringOptions } from "./codecs/netstring.js";
export { raw, type RawOptions } from "./codecs/raw.js";
export { regex, type RegexOptions } from "./codecs/regex.js";
export { rest, type RestOptions } from "./codecs/rest.js";
export type { StandardSchema } from "./codecs/standard-schema.js";

export { bridge, type BridgeOptions } from "./bridge.js";
export type { Channel, ChannelOptions } from "./channel.js";
export { compose, type Put, type Steps, type Take } from "./compose.js";
export { map, type MapOptions } from "./map.js";
export { route, type RouteOptions } from "./route.js";
export { struct } from "./struct.js";
export { within } from "./within.js";

export type { Bytes } from "./core/bytes.js";
export {
  type Codec,
  type Decoder,
  type Encoded,
  type Input,
  type MessageInfo,
  MORE,
  type More,
  type TooLargeDetails,
} from "./core/codec.js";
export type { TrafficObserver } from "./core/engine.js";
export {
  type AnyHandleError,
  BadFrameError,
  BufferOverflowError,
  ClosedError,
  EncodeError,
  EndOfStreamError,
  FrameTooLargeError,
  HandleError,
  type HandleErrorOptions,
  isHandleError,
  TimeoutError,
  type TimeoutKind,
  TlsError,
  TransportError,
  TruncatedError,
} from "./core/errors.js";
export type { FrameIterator } from "./core/frame-iterator.js";
export type { IdleDirection } from "./core/idle-timers.js";
export type { Capabilities, Receiver, Transport } from "./core/transport.js";
export type { WaitOptions } from "./core/waiter.js";
export type { Layer } from "./transports/layer.js";
export { type Source, toTransport } from "./transports/to-transport.js";
