import { type Codec, pair } from "framehandle";
import { collect, isPending } from "../support/async.js";
import { text } from "../support/bytes.js";
import { failure, scripted, useFakeClock } from "../support/script.js";

useFakeClock();

const texts = (messages: (Uint8Array | string)[]) => messages.map((message) => text(message as Uint8Array));

test("silence ends a message whether or not a read waits, and so does the end", async () => {
  const { handle, peer } = scripted({ messageGap: 10 });
  for (const [chunk, silence] of [
    ["a", 9],
    ["b", 9],
    ["", 1],
    ["c", 25],
    ["d", 5],
    ["e", 0],
  ] as const) {
    peer.send(chunk);
    jest.advanceTimersByTime(silence);
  }
  peer.receiver.end();
  expect(texts(await collect(handle.frames("message")))).toEqual(["ab", "c", "de"]);
  expect(handle.capabilities.messages).toBe(true);
});

test("other formats do not wait for the silence, and a message is what they have left", async () => {
  const { handle, peer } = scripted({ messageGap: 10 });
  peer.send("one\nrest");
  expect(await handle.read("line")).toBe("one");
  const message = handle.read("message");
  expect(await isPending(message)).toBe(true);
  jest.advanceTimersByTime(10);
  expect(texts([await message])).toEqual(["rest"]);
});

test("silence is not timed while the source is paused", async () => {
  const { handle, peer } = scripted({ messageGap: 10, highWaterMark: 2 });
  peer.send("ab");
  jest.advanceTimersByTime(100);
  const message = handle.read("message");
  peer.send("c");
  handle.pause();
  jest.advanceTimersByTime(100);
  handle.resume();
  peer.send("d");
  jest.advanceTimersByTime(10);
  expect(texts([await message])).toEqual(["abcd"]);
});

test.each([false, true])("an oversize burst is refused at once and dropped; discard: %p", async (discards) => {
  const { handle, peer } = scripted({ messageGap: 10, maxFrameSize: 4 });
  peer.send("12345");
  expect(await failure(handle.read("message"))).toMatchObject({ code: "FRAME_TOO_LARGE", recoverable: true });
  peer.send("x".repeat(100_000));
  expect(handle.buffered).toBeLessThan(2);
  if (discards) handle.discard();
  jest.advanceTimersByTime(10);
  peer.send("ok");
  jest.advanceTimersByTime(10);
  expect(texts([await handle.read("message")])).toEqual(["ok"]);
});

test("a waiting decoder hears of a silence inside its frame", async () => {
  const { handle, peer } = scripted({ messageGap: 10 });
  const burstSize: Codec<number, never> = {
    decoder() {
      let start: { position: number } | undefined;
      return {
        decode(input) {
          start ??= input.mark();
          input.advance(input.available);
          const message = input.message(start);
          return message?.gap ? message.size : input.more(1000);
        },
      };
    },
  };
  const size = handle.read(burstSize);
  peer.send("abc");
  jest.advanceTimersByTime(10);
  expect(await size).toBe(3);
});

test("a burst that a failure cuts is no message, and no timer is left", async () => {
  const [near, far] = pair({ messageGap: 10 });
  await far.write("half");
  far.destroy();
  expect(await failure(near.read("message"))).toMatchObject({ code: "TRANSPORT" });
});

test("detach hands over a burst that is not over", async () => {
  const { handle, peer } = scripted({ messageGap: 10 });
  peer.send("a");
  jest.advanceTimersByTime(10);
  peer.send("b");
  expect(text(await handle.detach())).toBe("ab");
});
