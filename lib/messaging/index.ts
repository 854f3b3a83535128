export { bridge, type BridgeOptions } from "./bridge.js";
export type { Channel } from "./channel.js";
export type { ChannelOptions } from "./channel-options.js";
export type { RepliesOptions } from "./loops.js";
export { route, type RouteOptions } from "./route.js";
export type { DelayContext, DialContext, ReconnectOptions } from "./reconnect/options.js";
export { type Link, reconnect } from "./reconnect/reconnect.js";
