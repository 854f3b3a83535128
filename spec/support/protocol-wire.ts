import { type Codec, isHandleError, open, pair } from "framehandle";

export const latin1 = (wire: string) => new Uint8Array(Buffer.from(wire, "latin1"));

export function* piecesOf(wire: Uint8Array, size: number): Generator<Uint8Array> {
  for (let at = 0; at < wire.length; at += size) yield wire.slice(at, at + size);
}

/** Each piece arrives in a turn of its own, so that the decoder really has to stop there. */
async function* oneByOne(pieces: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  yield* pieces;
}

/** Every frame and error up to the clean end or the first error that is not recoverable. */
export async function outcomes(codec: Codec<unknown, never>, pieces: Iterable<Uint8Array>): Promise<unknown[]> {
  const handle = open(oneByOne(pieces));
  const all: unknown[] = [];
  for (;;) {
    try {
      all.push(await handle.read(codec));
    } catch (error) {
      if (!isHandleError(error)) throw error;
      const { code, recoverable, message } = error;
      if (code !== "END_OF_STREAM") all.push({ code, recoverable, message });
      if (!recoverable) break;
    }
  }
  handle.destroy();
  return all;
}

/** The outcomes of some input, having checked that they are the same however it is cut. */
export async function underEveryCut(codec: Codec<unknown, never>, input: string | Uint8Array): Promise<unknown[]> {
  const wire = typeof input === "string" ? new Uint8Array(Buffer.from(input)) : input;
  const whole = await outcomes(codec, [wire]);
  const cuts = [1, 2, 3, 7, 300].map((size) => [...piecesOf(wire, size)]);
  for (let at = 1; at < Math.min(wire.length, 120); at++) cuts.push([wire.slice(0, at), wire.slice(at)]);
  for (const pieces of cuts) expect(await outcomes(codec, pieces)).toEqual(whole);
  return whole;
}

/** Matches an error among `outcomes`. */
export function failure(code: string, recoverable: boolean, part = ""): unknown {
  return { code, recoverable, message: expect.stringContaining(part) as unknown };
}

/** The bytes that writing some values sends. */
export async function written<T>(codec: Codec<unknown, T>, ...values: T[]): Promise<Uint8Array> {
  const [writer, reader] = pair();
  const wire = reader.read("rest");
  try {
    for (const value of values) await writer.write(codec, value);
  } finally {
    await writer.end();
  }
  return wire;
}

/** The same format, read frame by frame. */
export function withoutRuns<T>(codec: Codec<T, never>): Codec<T, never> {
  return {
    ...codec,
    decoder() {
      const decoder = codec.decoder();
      return { decode: (input) => decoder.decode(input) };
    },
  };
}
