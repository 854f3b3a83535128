import { deepStrictEqual } from "node:assert";
import { type AnyCodec, type Codec, encodeFrame, FrameReader, isHandleError, MORE } from "framehandle";
import { hex } from "../support/bytes.js";

export const STUCK = "BAD_FRAME";
export const SKIPPED = "recoverable BAD_FRAME";
export const TOO_LARGE = "FRAME_TOO_LARGE";
export const DROPPED = "recoverable FRAME_TOO_LARGE";
export const CUT = "TRUNCATED";

export interface Reading {
  maxFrameSize?: number;
  /** Leaves the input open, so that the last outcome is what is known without an end. */
  open?: boolean;
  /** Peeks before each read. */
  peek?: boolean;
}

export const sum = (bytes: Uint8Array) => bytes.reduce((total, byte) => total + byte, 0) & 0xff;

export const join = (...parts: Uint8Array[]) => new Uint8Array(Buffer.concat(parts));

export function inPieces(wire: Uint8Array, size: number): Uint8Array[] {
  return Array.from({ length: Math.ceil(wire.length / size) }, (_, at) => wire.subarray(at * size, (at + 1) * size));
}

/** Every frame, and the code of every error, up to the end or the first error that is not recoverable. */
export function readAll(codec: AnyCodec, chunks: Uint8Array[], { maxFrameSize, open, peek }: Reading = {}): unknown[] {
  const reader = new FrameReader({ maxFrameSize, readOnly: false });
  const outcomes: unknown[] = [];
  for (let fed = 0; ;) {
    try {
      if (peek) reader.peek(codec);
    } catch {
      // The read meets the same error.
    }
    try {
      const frame = reader.read(codec);
      if (frame !== MORE) outcomes.push(frame);
      else if (fed < chunks.length) reader.push(chunks[fed++]);
      else if (open) return outcomes;
      else reader.end();
    } catch (error) {
      if (!isHandleError(error) || error.message.includes("the decoder threw")) throw error;
      if (error.code === "END_OF_STREAM") return outcomes;
      outcomes.push(error.recoverable ? `recoverable ${error.code}` : error.code);
      if (!error.recoverable) return outcomes;
    }
  }
}

/** The outcomes of some input, in hex or as bytes, having checked that neither cuts nor peeks change them. */
export function read(codec: AnyCodec, input: string | Uint8Array, options?: Reading): unknown[] {
  const wire = typeof input === "string" ? hex(input) : input;
  const whole = readAll(codec, [wire], options);
  const cuts = [1, 2, 3, 7].map((size) => inPieces(wire, size));
  for (let at = 1; at < Math.min(wire.length, 40); at++) cuts.push([wire.subarray(0, at), wire.subarray(at)]);
  for (const chunks of cuts) deepStrictEqual(readAll(codec, chunks, options), whole);
  deepStrictEqual(readAll(codec, inPieces(wire, 2), { ...options, peek: true }), whole);
  return whole;
}

/** Checks that a value is written as `wire`, and that two such frames are read back. */
export function expectBothWays<T>(codec: Codec<unknown, T>, value: NoInfer<T>, wire: string): void {
  expect(encodeFrame(codec, value)).toEqual(hex(wire));
  expect(read(codec, wire + wire)).toEqual([value, value]);
}

export function expectRefused(codec: AnyCodec, value: unknown, reason: string): void {
  const refusal = { code: "ENCODE", message: expect.stringContaining(reason) as unknown };
  expect(() => encodeFrame(codec, value as never)).toThrow(expect.objectContaining(refusal) as Error);
}
