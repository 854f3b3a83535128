import { chunk, type Codec, compose, lengthPrefixed, line, rest } from "framehandle";

/** What a read finds at the front of some bytes. `skip` is what a recoverable error passes over. */
export type Verdict = { value: unknown; size: number } | { error: string; skip?: number | "line" } | undefined;

/** A format, next to the plainest statement of what it does. */
export interface ModelFormat {
  codec: Codec<unknown, never>;
  maxFrameSize?: number;
  judge(bytes: Uint8Array, ended: boolean): Verdict;
}

export const LF = 10;
const CR = 13;

function judgeLine(bytes: Uint8Array, limit: number): Verdict {
  const lf = bytes.indexOf(LF);
  const end = lf < 0 ? bytes.length : lf;
  const payload = bytes.subarray(0, bytes[end - 1] === CR ? end - 1 : end);
  if (payload.length > limit) return { error: "FRAME_TOO_LARGE", skip: "line" };
  if (lf < 0) return undefined;
  if (payload.includes(0xff)) return { error: "BAD_FRAME", skip: lf + 1 };
  return { value: Buffer.from(payload).toString(), size: lf + 1 };
}

function lineFormat(maxFrameSize?: number): ModelFormat {
  return {
    codec: line(),
    maxFrameSize,
    judge(bytes, ended) {
      // Once no LF can follow, a last CR is part of the payload.
      const tooLong = ended && !bytes.includes(LF) && bytes.length > (maxFrameSize ?? Infinity);
      return tooLong ? { error: "FRAME_TOO_LARGE", skip: "line" } : judgeLine(bytes, maxFrameSize ?? Infinity);
    },
  };
}

function chunkFormat(size: number): ModelFormat {
  return {
    codec: chunk({ size }),
    judge: (bytes) => (bytes.length < size ? undefined : { value: bytes.slice(0, size), size }),
  };
}

function prefixedFormat(maxFrameSize?: number): ModelFormat {
  return {
    codec: lengthPrefixed({ prefix: "u8" }),
    maxFrameSize,
    judge(bytes) {
      const size = 1 + bytes[0];
      if (bytes[0] > (maxFrameSize ?? Infinity)) return { error: "FRAME_TOO_LARGE", skip: size };
      return bytes.length >= size ? { value: bytes.slice(1, size), size } : undefined;
    },
  };
}

export const FORMATS = {
  line: lineFormat(),
  shortLine: lineFormat(4),
  one: chunkFormat(1),
  five: chunkFormat(5),
  wide: chunkFormat(300),
  huge: chunkFormat(70_000),
  prefixed: prefixedFormat(),
  shortPrefixed: prefixedFormat(3),
  lineAndTwo: {
    codec: compose(function* (take) {
      return [yield* take("line"), yield* take("chunk", 2)];
    }),
    judge(bytes) {
      const first = judgeLine(bytes, Infinity);
      if (!first || "error" in first) return first && { error: first.error };
      const size = first.size + 2;
      return bytes.length < size ? undefined : { value: [first.value, bytes.slice(first.size, size)], size };
    },
  },
} satisfies Record<string, ModelFormat>;

/** These may take no bytes, so they are read but not iterated. */
export const SINGLE_FORMATS = {
  ...FORMATS,
  none: chunkFormat(0),
  rest: {
    codec: rest(),
    judge: (bytes, ended) => (ended ? { value: bytes.slice(), size: bytes.length } : undefined),
  },
} satisfies Record<string, ModelFormat>;
