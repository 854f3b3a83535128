declare module "length-prefixed-stream" {
  import type { Transform } from "node:stream";
  const streams: { decode(): Transform };
  export default streams;
}
