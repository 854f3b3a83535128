export { type DecodeOptions, FrameReader, type FrameReaderOptions } from "./frame-reader.js";
export { decodeFrame, encodeFrame } from "./one-frame.js";
export { decodeStream, encodeStream, type Stage } from "./web-stages.js";
