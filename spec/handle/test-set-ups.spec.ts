import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { open, pair } from "framehandle";
import { collect } from "../support/async.js";

afterEach(() => void jest.useRealTimers());

test("under Jest's fake timers, data at hand needs no timer", async () => {
  jest.useFakeTimers();
  const [near, far] = pair({ lowWaterMark: 1000 });
  await near.write("line", "unawaited bytes leave too");
  expect(await far.read()).toBe("unawaited bytes leave too");
  expect(await collect(open(Array<string>(5000).fill("a\n")))).toHaveLength(5000);
});

test("a handle that was used under fake timers goes on under real ones", async () => {
  jest.useFakeTimers();
  const handle = open(Array<string>(20_000).fill("a\n"));
  for (let count = 0; count < 100; count++) await handle.read();
  jest.useRealTimers();
  expect(await collect(handle)).toHaveLength(19_900);
});

test("the timers of a pair that were set under real timers are cancelled under fake ones", async () => {
  const clear = jest.spyOn(globalThis, "clearTimeout");
  const [near] = pair({ idleTimeout: 60_000 });
  jest.useFakeTimers();
  near.destroy();
  expect(clear).toHaveBeenCalledTimes(2);
  jest.useRealTimers();
  clear.mockRestore();
});

test.each(["before", "after"])("under node:test's timers, mocked %s the import, all goes on", async (when) => {
  const program = join(__dirname, "../support/mock-timers.ts");
  const { stdout } = await promisify(execFile)(process.execPath, ["--no-warnings", "--import", "tsx", program, when]);
  expect(stdout).toBe("20000 lines, beats at 100 260\n");
});
