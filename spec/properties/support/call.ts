import { isHandleError } from "framehandle";

export type Result = { value: unknown } | { error: string; recoverable?: true };

/** An error as the models name it: its code, or else its name or the abort reason itself. */
function resultOf(error: unknown): Result {
  if (!isHandleError(error)) return { error: typeof error === "string" ? error : (error as Error).name };
  const skipped = error.recoverable && (error.code === "BAD_FRAME" || error.code === "FRAME_TOO_LARGE");
  return skipped ? { error: error.code, recoverable: true } : { error: error.code };
}

/** A promise whose state can be looked at. */
export class Call {
  result: Result | undefined;

  constructor(promise: Promise<unknown>) {
    promise.then(
      (value) => (this.result = { value }),
      (error) => (this.result = resultOf(error)),
    );
  }
}

/** Much quicker than `toEqual` on large arrays, which then only words the failure. */
export function expectSame(actual: unknown, expected: unknown) {
  const flat = (value: unknown) =>
    JSON.stringify(value, (_, part: unknown) =>
      part instanceof Uint8Array ? `bytes ${Buffer.from(part).toString("latin1")}` : part,
    );
  if (flat(actual) !== flat(expected)) expect(actual).toEqual(expected);
}
