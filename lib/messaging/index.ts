export { bridge, type BridgeOptions } from "./bridge.js";
export type { Channel, ChannelOptions } from "./channel.js";
export { route, type RouteOptions } from "./route.js";
