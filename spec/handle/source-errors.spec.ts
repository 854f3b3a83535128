import { BadFrameError, compose, EndOfStreamError, FrameTooLargeError, open, TimeoutError } from "framehandle";
import { collect } from "../support/async.js";
import { failure } from "../support/script.js";

function* failing(error: unknown) {
  yield "whole\nhalf";
  throw error;
}

const twoSteps = compose(function* (take) {
  return [yield* take("chunk", 2), yield* take("line")];
});

describe.each([
  new BadFrameError("bad", { recoverable: true, offset: 7, excerpt: "x", cause: "why" }),
  new FrameTooLargeError("large", { recoverable: true, offset: 7, limit: 1 }),
  new TimeoutError("late", { recoverable: true, kind: "read", awaited: "x", buffered: 1, excerpt: "secret" }),
])("another handle's $name from a source", (thrown) => {
  test.each(["line", twoSteps])("keeps its class, is not recoverable and consumes nothing", async (format) => {
    const handle = open(failing(thrown));
    expect(await handle.read()).toBe("whole");
    const onBadFrame = jest.fn();
    const error = await failure(collect(handle.frames(format as "line", { onBadFrame })));
    expect(error).toBeInstanceOf(thrown.constructor);
    expect({ ...error }).toEqual({ ...thrown, recoverable: false });
    expect([error.message, error.stack, error.cause]).toEqual([thrown.message, thrown.stack, thrown.cause]);
    expect([onBadFrame.mock.calls, handle.buffered, handle.stats.badFrames]).toEqual([[], 4, 0]);
    expect([await handle.closed, thrown.recoverable]).toEqual([error, true]);
  });
});

test("an EndOfStreamError from a source is a failure, not the end", async () => {
  const cause = new EndOfStreamError("of another handle");
  expect(await failure(collect(open(failing(cause))))).toMatchObject({ code: "TRANSPORT", cause });
});
