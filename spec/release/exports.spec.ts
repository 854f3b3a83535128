// The release's types are pinned in 0.1.0/types.ts, which `tsc` checks, and its programs in 0.1.0/programs.md,
// which `npm run check:docs` compiles and runs.
import pinned from "./0.1.0/exports.json";
import { type PinnedValue, shapeOf } from "./shape.js";

describe.each(Object.entries<Record<string, PinnedValue>>(pinned))("%s", (entryPoint, values) => {
  test.each(Object.entries(values))("still exports %s, with its members", (name, then) => {
    const now = shapeOf(jest.requireActual<Record<string, unknown>>(entryPoint)[name]);
    expect(now).toMatchObject({ ...then, members: expect.arrayContaining([...then.members]) as unknown });
  });
});
