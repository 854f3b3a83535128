// Jest gives each spec file an AsyncLocalStorage and never turns it off. Before Node 24 every promise pays for each of
// them, so a worker gets slower with each file. Jest uses it to tell which test caused a stray error; without it such
// an error fails the whole file.
import { AsyncLocalStorage } from "node:async_hooks";

const run = jest.spyOn(AsyncLocalStorage.prototype, "run");

beforeAll(() => {
  const [storage] = run.mock.contexts as (AsyncLocalStorage<unknown> | undefined)[];
  run.mockRestore();
  storage?.disable();
  if (storage) storage.run = <T>(_context: unknown, callback: () => T): T => callback();
});

// Jest raises this to 100, and the specs make errors by the hundred thousand.
Error.stackTraceLimit = 15;
