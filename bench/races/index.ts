import type { Race } from "../race.js";
import { BINARY_RACES, LARGE_FRAME_RACES } from "./binary.js";
import { LAYOUT_RACES } from "./layouts.js";
import { PROTOCOL_RACES } from "./protocols.js";
import { STAGE_RACES } from "./stages.js";
import { TCP_LINES, TCP_RACES } from "./tcp.js";
import { JSON_RACES, LINE_RACES, LONG_LINE_RACES } from "./text.js";

export const RACES: Readonly<Record<string, readonly Race[]>> = {
  framing: [...LINE_RACES, ...BINARY_RACES, ...JSON_RACES, ...TCP_RACES],
  sizes: [...LONG_LINE_RACES, ...LARGE_FRAME_RACES, TCP_LINES],
  stages: STAGE_RACES,
  layouts: LAYOUT_RACES,
  protocols: PROTOCOL_RACES,
};
