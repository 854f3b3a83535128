import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { type Handle, open, pair } from "framehandle";
import { scripted } from "../support/script.js";

function* forever<T>(value: T) {
  for (;;) yield value;
}

/** Far more steps than fit in the few milliseconds that a handle may hold the event loop. */
const STARVED = 2_000_000;

const reader = () => open(forever("a\n".repeat(100)));
const sink = (lowWaterMark = 0) => scripted({ lowWaterMark, override: { write: () => undefined } }).handle;
const loop = (handle: Handle, step: (handle: Handle) => Promise<unknown>) => ({ handle, step });

const loops: Record<string, () => ReturnType<typeof loop>> = {
  reads: () => loop(reader(), (handle) => handle.read()),
  peeks: () => loop(reader(), (handle) => handle.peek()),
  "reads that fail": () => loop(open([]), (handle) => handle.read().catch(() => undefined)),
  frames: () => loop(reader(), (handle) => handle.frames().next()),
  batches: () => loop(reader(), (handle) => handle.batches().next()),
  bodies: () => loop(reader(), (handle) => handle.body(2).next()),
  "bodies that are buffered": () => loop(open(new Uint8Array(STARVED + 1)), (handle) => handle.body(1).next()),
  writes: () => loop(sink(), (handle) => handle.write("x")),
  "writes that never wait": () => loop(sink(Infinity), (handle) => handle.write("x")),
  "empty writes": () => loop(sink(), (handle) => handle.write("")),
  "round trips": () => {
    const [near, far] = pair();
    return loop(near, () => Promise.all([near.write("line", "x"), far.read()]));
  },
};

test.each(Object.keys(loops))("an endless loop of %s lets a timer fire", async (name) => {
  const { handle, step } = loops[name]();
  let fired = false;
  let steps = 0;
  setTimeout(() => (fired = true), 1);
  while (!fired && steps++ < STARVED) await step(handle);
  handle.destroy();
  expect(fired).toBe(true);
});

test("an endless writeAll can be aborted by a timer", async () => {
  await expect(sink().writeAll("line", forever(""), { signal: AbortSignal.timeout(5) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
});

test.each(["", " "])("a read times out on an endless source of %p", async (filler) => {
  const handle = open(forever(filler));
  await expect(handle.read("json", { timeout: 5 })).rejects.toMatchObject({ code: "TIMEOUT" });
  handle.destroy();
});

test("calls that nobody awaits cause no unhandled rejection, and the process exits by itself", async () => {
  const program = join(__dirname, "../support/unawaited-calls.ts");
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", program]);
  expect(stdout).toBe("unhandled: EncodeError, TypeError\n");
});
