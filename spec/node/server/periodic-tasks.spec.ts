import { afterTest, echo, serve } from "../../support/services.js";

async function serverOnFakeTime() {
  const served = await serve(echo);
  jest.useFakeTimers({ doNotFake: ["nextTick", "setImmediate"] });
  afterTest(() => jest.useRealTimers());
  return served;
}

test("a task repeats until it is stopped", async () => {
  const { server } = await serverOnFakeTime();
  const task = jest.fn();
  const stop = server.every("tick", 100, task);
  await jest.advanceTimersByTimeAsync(350);
  stop();
  await jest.advanceTimersByTimeAsync(1000);
  expect(task).toHaveBeenCalledTimes(3);
});

test("a name holds one task, which the old one's stop leaves alone", async () => {
  const { server } = await serverOnFakeTime();
  const runs: string[] = [];
  const stopOld = server.every("tick", 100, () => runs.push("old"));
  server.every("tick", 100, () => runs.push("new"));
  stopOld();
  await jest.advanceTimersByTimeAsync(250);
  expect(runs).toEqual(["new", "new"]);
});

test("runs never overlap, and one that is under way at close is the last", async () => {
  const { server } = await serverOnFakeTime();
  const task = jest.fn(() => new Promise((resolve) => setTimeout(resolve, 1000)));
  server.every("slow", 100, task);
  await jest.advanceTimersByTimeAsync(1250);
  expect(task).toHaveBeenCalledTimes(2);
  await server.close();
  await jest.advanceTimersByTimeAsync(5000);
  expect([task.mock.calls.length, jest.getTimerCount()]).toEqual([2, 0]);
  expect(() => server.every("late", 100, task)).toThrow("shutting down");
});

test("a task that fails is reported, and goes on", async () => {
  const { server, errors } = await serverOnFakeTime();
  const bug = new Error("bug");
  server.every("faulty", 100, () => Promise.reject(bug));
  await jest.advanceTimersByTimeAsync(250);
  expect(errors).toEqual([bug, bug]);
});

test("a period may be longer than setTimeout allows", async () => {
  const { server } = await serverOnFakeTime();
  const task = jest.fn();
  server.every("monthly", 2 ** 31 + 1000, task);
  await jest.advanceTimersByTimeAsync(2 ** 31);
  expect(task).not.toHaveBeenCalled();
  await jest.advanceTimersByTimeAsync(1000);
  expect(task).toHaveBeenCalledTimes(1);
});

test("bad arguments throw", async () => {
  const { server } = await serve(echo);
  expect(() => server.every("", 1, jest.fn())).toThrow("`name`");
  expect(() => server.every("tick", 0, jest.fn())).toThrow("`ms`");
  expect(() => server.every("tick", NaN, jest.fn())).toThrow("`ms`");
  expect(() => server.every("tick", 1, undefined as never)).toThrow("`task`");
});
