import { pair } from "framehandle";
import { collect, isPending, turn } from "../support/async.js";
import { text } from "../support/bytes.js";
import { failure, scripted, useFakeClock } from "../support/script.js";

/** Three batches. */
const rows = (letter: string) => Array<string>(2000).fill(letter.repeat(99));
const WIRE_SIZE = 200_000;
/** Each run of one character, with its length. */
const runsOf = (wire: string) => wire.replaceAll("\n", "").replace(/(.)\1*/g, (run) => `${run[0]}${run.length} `);

test("later writes, arrays, flush and end all wait for an array", async () => {
  const { handle, peer } = scripted({ blocked: true });
  const calls = [
    handle.writeAll("line", rows("a")),
    handle.write("b"),
    handle.writeAll("line", rows("c")),
    handle.writeAll("line", ["d"]),
    handle.flush(),
    handle.end(),
  ];
  expect(await isPending(Promise.race(calls))).toBe(true);
  peer.unblock();
  await Promise.all(calls);
  expect([runsOf(peer.written), peer.calls]).toEqual(["a198000 b1 c198000 d1 ", ["end"]]);
});

test.each(["close", "detach"] as const)("%s flushes all of an array that nobody awaits", async (method) => {
  const { handle, peer } = scripted({ blocked: true });
  void handle.writeAll("line", rows("a"));
  const finished = handle[method]();
  await turn();
  peer.unblock();
  await finished;
  expect([peer.written.length, handle.stats.bytesWritten, peer.calls]).toEqual([WIRE_SIZE, WIRE_SIZE, [method]]);
});

test("a layer takes effect after all of an array", async () => {
  const [near, far] = pair();
  const received = far.read("rest");
  void near.writeAll("line", rows("a"));
  near.layer({ encode: new TransformStream({ transform: (_, out) => out.enqueue("zz") }) });
  void near.write("b");
  await near.end();
  expect(runsOf(text(await received))).toBe("a198000 z2 ");
  expect(near.stats.bytesWritten).toBe(WIRE_SIZE + 1);
});

test("an array and a waiting write are sent as they were when they were called", async () => {
  const { handle, peer } = scripted();
  const values = rows("a");
  const bytes = Uint8Array.of(98);
  const calls = [handle.writeAll("line", values), handle.write(bytes)];
  values.length = 0;
  bytes.fill(0);
  await Promise.all(calls);
  expect(runsOf(peer.written)).toBe("a198000 b1 ");
});

test("a tap sees the frames in the order of the wire, even one that it writes itself", async () => {
  const { handle, peer } = scripted();
  let seen = "";
  handle.tap((_, data) => {
    if (!seen) void handle.write("t");
    seen += text(data);
  });
  await Promise.all([handle.writeAll("line", rows("a")), handle.write("b")]);
  expect([runsOf(peer.written), seen === peer.written]).toEqual(["a198000 t1 b1 ", true]);
});

test("writes that wait count toward queued and maxWriteBuffer", async () => {
  const { handle } = scripted({ blocked: true, maxWriteBuffer: 150_000 });
  const all = handle.writeAll("line", rows("a"));
  const before = handle.queued;
  const waiting = handle.write(new Uint8Array(150_000));
  expect([before < 70_000, handle.queued - before, handle.canWrite]).toEqual([true, 150_000, false]);
  const errors = await Promise.all([all, waiting, handle.write("x")].map(failure));
  expect(errors.map(({ code }) => code)).toEqual(Array(3).fill("BUFFER_OVERFLOW"));
});

test("arrays that nobody awaits meet maxWriteBuffer", async () => {
  const { handle } = scripted({ blocked: true, maxWriteBuffer: 100_000 });
  for (let count = 0; count < 1000; count++) void handle.writeAll("line", rows("a"));
  expect(await handle.closed).toMatchObject({ code: "BUFFER_OVERFLOW" });
});

test("arrays that are each larger than maxWriteBuffer go side by side", async () => {
  const [near, far] = pair({ maxWriteBuffer: 10_000 });
  const received = collect(far);
  await Promise.all([..."abc"].map((letter) => near.writeAll("line", rows(letter))));
  await near.end();
  expect(runsOf((await received).join(""))).toBe("a198000 b198000 c198000 ");
});

test("a value that cannot be written is refused at once, and an array that stops lets later writes go", async () => {
  const { handle, peer } = scripted({ blocked: true });
  const all = failure(handle.writeAll("line", [...rows("a"), "\n", "lost"]));
  expect(await failure(handle.write("line", "\n"))).toMatchObject({ code: "ENCODE" });
  const later = handle.write("b");
  peer.unblock();
  await later;
  expect([(await all).code, runsOf(peer.written)]).toEqual(["ENCODE", "a198000 b1 "]);
});

test("destroy rejects an array, and all that wait for it", async () => {
  const { handle } = scripted({ blocked: true });
  const calls = [handle.writeAll("line", rows("a")), handle.writeAll("line", rows("b")), handle.flush(), handle.end()];
  const reason = new Error("given up");
  handle.destroy(reason);
  expect([await Promise.all(calls.map(failure)), handle.queued]).toEqual([Array(4).fill(reason), 0]);
});

describe("with deadlines", () => {
  useFakeClock();

  test("a write that times out while it waits still goes in its place", async () => {
    const { handle, peer } = scripted({ blocked: true });
    const all = handle.writeAll("line", rows("a"));
    const late = failure(handle.write("raw", "b", { timeout: 10 }));
    await jest.advanceTimersByTimeAsync(10);
    expect(await late).toMatchObject({ code: "TIMEOUT", kind: "write" });
    peer.unblock();
    await Promise.all([all, handle.write("c")]);
    expect(runsOf(peer.written)).toBe("a198000 b1 c1 ");
  });

  test("an array waits for its turn as long as the one before it makes progress", async () => {
    const { handle, peer } = scripted({ blocked: true, writeTimeout: 10 });
    const first = failure(handle.writeAll("line", [...rows("a"), ...rows("a")]));
    const second = handle.writeAll("line", rows("b"));
    for (let batch = 0; batch < 4; batch++) {
      await jest.advanceTimersByTimeAsync(8);
      peer.drain();
      await turn();
    }
    expect(await isPending(second)).toBe(true);
    await jest.advanceTimersByTimeAsync(30);
    expect([(await first).code, (await failure(second)).code]).toEqual(["TIMEOUT", "TIMEOUT"]);
  });
});
