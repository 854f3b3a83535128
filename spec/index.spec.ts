import { getEventListeners } from "node:events";

test.each(["framehandle", "framehandle/node", "framehandle/protocols", "framehandle/testing"])(
  "importing %s sets no global, timer or process listener",
  (entry) => {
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
  },
);
