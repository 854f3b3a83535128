export { bridge, type BridgeOptions } from "./bridge.js";
export type { Channel } from "./channel.js";
export type { ChannelOptions } from "./channel-options.js";
export type { RepliesOptions } from "./loops.js";
export { route, type RouteOptions } from "./route.js";
