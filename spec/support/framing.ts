import { type AnyHandle, Handle, isHandleError, type Receiver } from "framehandle";
import { bytes } from "./bytes.js";

export type Wire = string | Uint8Array;
export type Kind = "file" | "connection";
export type Step = readonly [format: string, options: object, expected: unknown];
type Call = readonly [format: string, options: object, ...rest: unknown[]];

/** The same calls without their types, so that one table can hold every format. */
interface Loose {
  read(format: string, options: object): Promise<unknown>;
  write(format: string, value: unknown, options: object): Promise<void>;
}

export const loose = (handle: AnyHandle) => handle as unknown as Loose;

export const join = (...parts: Wire[]) =>
  new Uint8Array(Buffer.concat(parts.map((part) => (typeof part === "string" ? bytes(part) : part))));

export const utf16le = (text: string) => new Uint8Array(Buffer.from(text, "utf16le"));
export const utf16be = (text: string) => new Uint8Array(Buffer.from(text, "utf16le").swap16());

/** Matches the outcome of a call that fails. A `message` need only be part of the real one. */
export function failure(error: string, details: { message?: string; [field: string]: unknown } = {}): unknown {
  const message = expect.stringContaining(details.message ?? "") as unknown;
  return expect.objectContaining({ error, ...details, message });
}

export const END = failure("EndOfStreamError");
export const TRUNCATED = failure("TruncatedError");
export const stuck = (message = "", details = {}) =>
  failure("BadFrameError", { recoverable: false, message, ...details });
export const skipped = (message = "", details = {}) =>
  failure("BadFrameError", { recoverable: true, message, ...details });
export const TOO_LARGE = failure("FrameTooLargeError", { recoverable: false });
export const TOO_LARGE_SKIPPED = failure("FrameTooLargeError", { recoverable: true });
export const refused = (message = "") => failure("EncodeError", { message });

/** Steps that read one format again and again. */
export const each = (format: string, options: object, ...expected: unknown[]): Step[] =>
  expected.map((value) => [format, options, value]);

function outcomeOf(error: Error): object {
  return { ...(isHandleError(error) ? error : {}), error: error.name, message: error.message };
}

/** A handle whose input the test hands over itself. */
export function fedHandle(kind: Kind, messages = false) {
  let receiver!: Receiver;
  const sent: Wire[] = [];
  const handle = new Handle({
    messages,
    start: (given) => void (receiver = given),
    write: kind === "connection" ? (chunk) => void sent.push(chunk) : undefined,
    destroy() {},
  });
  return { handle, receiver, sent };
}

export function inPieces(wire: Uint8Array, size: number): Uint8Array[] {
  return Array.from({ length: Math.ceil(wire.length / size) }, (_, index) =>
    wire.slice(index * size, (index + 1) * size),
  );
}

/** Makes the calls in turn. Chunks arrive only while a read waits, or with `early` all before the first. */
export async function outcomes(kind: Kind, chunks: Uint8Array[], calls: readonly Call[], early = false) {
  const { handle, receiver } = fedHandle(kind);
  let fed = 0;
  const feed = () => (fed++ < chunks.length ? receiver.data(chunks[fed - 1]) : receiver.end());
  while (early && fed <= chunks.length) feed();
  const results: unknown[] = [];
  for (const [format, options] of calls) {
    const count = results.length;
    const read = loose(handle)
      .read(format, options)
      .then(
        (value) => results.push(value),
        (error: Error) => results.push(outcomeOf(error)),
      );
    for (;;) {
      for (let ticks = 0; ticks < 4; ticks++) await Promise.resolve();
      if (results.length > count || fed > chunks.length) break;
      feed();
    }
    await read;
  }
  handle.destroy();
  return results;
}

/** Whole, byte by byte, and cut once at each place; a long input in pieces of several sizes instead. */
function cutsOf(wire: Uint8Array): Uint8Array[][] {
  if (wire.length > 300) return [wire.length, 7, 255, 1000, 4097].map((size) => inPieces(wire, size));
  const once = Array.from(wire, (_, at) => [wire.slice(0, at), wire.slice(at)]);
  return [...once, inPieces(wire, 1), inPieces(wire, 3)];
}

export async function expectReads(kind: Kind, wire: Wire, steps: readonly Step[]): Promise<void> {
  const expected = steps.map((step) => step[2]);
  for (const chunks of cutsOf(join(wire))) {
    for (const early of [false, true]) {
      const cut = `${chunks.length} chunks, the first of ${chunks[0]?.length} bytes, ${early ? "early" : "late"}`;
      expect({ cut, results: await outcomes(kind, chunks, steps, early) }).toEqual({ cut, results: expected });
    }
  }
}

/** A test that reads a read-only source under every cut. */
export function fromFile(title: string, wire: Wire, ...steps: Step[][]): void {
  test(title, () => expectReads("file", wire, steps.flat()));
}

/** A test that reads a two-way connection under every cut. */
export function fromConnection(title: string, wire: Wire, ...steps: Step[][]): void {
  test(title, () => expectReads("connection", wire, steps.flat()));
}

/** The bytes that writing some values sends, or the outcome of the first write that fails, which must send none. */
export async function written(format: string, options: object, ...values: unknown[]): Promise<unknown> {
  const { handle, sent } = fedHandle("connection");
  try {
    for (const value of values) {
      const before = sent.length;
      const error = await loose(handle).write(format, value, options).catch(outcomeOf);
      await handle.flush();
      if (error) {
        expect(sent).toHaveLength(before);
        return error;
      }
    }
    return join(...sent);
  } finally {
    handle.destroy();
  }
}

/** A test for each row: options, a value, and the bytes or the failure that writing it gives. */
export function writes(format: string, rows: [title: string, options: object, value: unknown, wire: unknown][]): void {
  test.each(rows)("writing %s", async (_title, options, value, wire) => {
    expect(await written(format, options, value)).toEqual(typeof wire === "string" ? bytes(wire) : wire);
  });
}
