import { type AnyHandle, open } from "framehandle";
import { bytes } from "./bytes.js";

/** Read-only handles over the same input: whole, a byte at a time, and cut in two at every offset. */
export function* everyCut(input: string | Uint8Array, options?: { maxFrameSize?: number }): Generator<AnyHandle> {
  const all = typeof input === "string" ? bytes(input) : input;
  const halves = Array.from(all, (_, at) => [all.subarray(0, at), all.subarray(at)]);
  for (const chunks of [Array.from(all, (byte) => Uint8Array.of(byte)), ...halves]) yield open(slowly(chunks), options);
}

/** Gives each chunk in a turn of its own, so that a waiting read sees every cut. */
async function* slowly(chunks: Uint8Array[]): AsyncGenerator<Uint8Array> {
  for (const chunk of chunks) yield await new Promise<Uint8Array>((resolve) => setImmediate(resolve, chunk));
}

/** Two handles on a message transport. Closing either ends both. */
export function portPair(): [AnyHandle, AnyHandle] {
  const { port1, port2 } = new MessageChannel();
  return [open(port1), open(port2)];
}
