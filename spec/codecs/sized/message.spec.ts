import { Handle, open, type Receiver } from "framehandle";
import { collect, isPending } from "../../support/async.js";
import { bytes, hex } from "../../support/bytes.js";
import { fedHandle } from "../../support/framing.js";

function received(...messages: (string | Uint8Array)[]) {
  const { handle, receiver } = fedHandle("connection", true);
  for (const message of messages) receiver.data(message);
  receiver.end();
  return handle;
}

test("messages keep their bounds and their kind, empty ones too", async () => {
  const messages = ["\ufeffé\n", hex("ff00"), "", hex(""), "", bytes("a"), ""];
  expect(await collect(received(...messages).frames("message"))).toEqual(messages);
});

test("an empty message answers a read that waits", async () => {
  const { handle, receiver } = fedHandle("connection", true);
  const read = handle.read("message");
  expect(await isPending(read)).toBe(true);
  receiver.data("");
  expect(await read).toBe("");
});

test("it gives what another format has left of a message", async () => {
  const handle = received("he", "ad\nbody", "é!", "next");
  expect([await handle.read("line"), await handle.read("message")]).toEqual(["head", "body"]);
  await handle.read("chunk", 1);
  await expect(handle.read("message")).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: true });
  expect(await handle.read("message")).toBe("next");
});

test("an oversize message is skipped, and no other", async () => {
  const handle = received("abcd", "", "abc");
  const options = { maxFrameSize: 3 };
  await expect(handle.read("message", options)).rejects.toMatchObject({ size: 4, recoverable: true });
  expect(await collect(handle.frames("message", options))).toEqual(["", "abc"]);
});

test("strings are sent as text and bytes as binary, while other formats send binary", async () => {
  const { handle, sent } = fedHandle("connection", true);
  for (const value of ["é", hex("61"), ""]) await handle.write("message", value);
  await handle.write("line", "a");
  expect(sent).toEqual(["é", hex("61"), "", bytes("a\n")]);
});

test("a byte stream has no messages", async () => {
  await expect(open(["a"]).read("message")).rejects.toMatchObject({ name: "TypeError" });
});

describe("under messageGap", () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  test.each([0, 1, 50])(
    "a burst is refused once it is oversize, and %d more chunks of it are not stored",
    async (more) => {
      let receiver!: Receiver;
      const handle = new Handle(
        { start: (given) => void (receiver = given), destroy() {} },
        { messageGap: 10, maxFrameSize: 4 },
      );
      const refusal = handle.read("message");
      receiver.data(bytes("abc"));
      receiver.data(bytes("de"));
      await expect(refusal).rejects.toMatchObject({ name: "FrameTooLargeError", recoverable: true, offset: 0 });
      for (let count = 0; count < more; count++) receiver.data(bytes("noise"));
      expect(handle.buffered).toBeLessThanOrEqual(1);
      await jest.advanceTimersByTimeAsync(30);
      receiver.data(bytes("good"));
      await jest.advanceTimersByTimeAsync(30);
      expect(await handle.read("message")).toEqual(bytes("good"));
      handle.destroy();
    },
  );
});
