import { getEventListeners } from "node:events";
import manifest from "../package.json";

const entryPoints = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith(".json"))
  .map((path) => manifest.name + path.slice(1));

test.each(entryPoints)("importing %s sets no global, timer or process listener", (entry) => {
  const traces = () => ({
    globals: Reflect.ownKeys(globalThis),
    symbols: Reflect.ownKeys(Symbol),
    timers: jest.getTimerCount(),
    listeners: process.eventNames().map((name) => [name, getEventListeners(process, name).length]),
  });
  jest.useFakeTimers();
  try {
    const before = traces();
    jest.isolateModules(() => expect(Object.keys(jest.requireActual(entry))).not.toEqual([]));
    expect(traces()).toEqual(before);
  } finally {
    jest.useRealTimers();
  }
});
