import * as library from "framehandle";
import { failure } from "../support/script.js";

const cause = new Error("behind");
const details = {
  cause,
  kind: "read",
  awaited: "a frame",
  buffered: 1,
  partial: new Uint8Array(1),
  offset: 2,
  excerpt: "x",
  limit: 3,
} as const;

test.each([
  ["TimeoutError", "TIMEOUT"],
  ["EndOfStreamError", "END_OF_STREAM"],
  ["TruncatedError", "TRUNCATED"],
  ["BadFrameError", "BAD_FRAME"],
  ["FrameTooLargeError", "FRAME_TOO_LARGE"],
  ["EncodeError", "ENCODE"],
  ["BufferOverflowError", "BUFFER_OVERFLOW"],
  ["ClosedError", "CLOSED"],
  ["TransportError", "TRANSPORT"],
  ["TlsError", "TLS"],
] as const)("%s has the code %s, and extends HandleError directly", (name, code) => {
  const error = new library[name]("what", details);
  expect(error).toMatchObject({ name, code, cause, message: "what", recoverable: name === "EncodeError" });
  expect(Object.getPrototypeOf(library[name])).toBe(library.HandleError);
  expect(error.stack).toMatch(new RegExp(`^${name}: what\n`));
  expect(library.isHandleError(error, code)).toBe(true);
});

test("an error with no cause has no such property", () => {
  expect(new library.ClosedError("closed", { cause: undefined })).not.toHaveProperty("cause");
});

test("isHandleError is not fooled by a code or a name", () => {
  const others = [undefined, null, "TIMEOUT", cause, { name: "TimeoutError", code: "TIMEOUT" }];
  expect(others.filter((value) => library.isHandleError(value))).toEqual([]);
  expect(library.isHandleError(new library.ClosedError("closed"), "TIMEOUT")).toBe(false);
});

describe("with a second copy of the library", () => {
  let copy: typeof library;
  beforeAll(() => jest.isolateModules(() => void (copy = jest.requireActual("framehandle"))));

  test("isHandleError holds where instanceof does not", async () => {
    const error = await failure(copy.open([]).read());
    expect(error).not.toBeInstanceOf(library.HandleError);
    expect(library.isHandleError(error, "END_OF_STREAM")).toBe(true);
  });

  test("one copy's codecs work on the other's handles", async () => {
    const handle = library.open(["a", "b\n"]);
    expect(await handle.read(copy.line())).toBe("ab");
    expect((await failure(library.pair()[0].write(copy.line(), "\n"))).cause).toBeUndefined();
  });
});
