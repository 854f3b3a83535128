import * as core from "framehandle";
import * as protocols from "framehandle/protocols";
import pinned from "./0.1.0/frames.json";
import { byFactory, frameCases, framesOf, messagesOf, type PinnedFrames, wireOf } from "./frame-cases.js";

const library = { ...core, ...protocols };
const cases = frameCases(library);

test.each(Object.entries<PinnedFrames>(pinned.formats))("%s is written and read as in 0.1.0", async (title, then) => {
  const frameCase = cases.get(title)!;
  for (const way of [frameCase, byFactory(library, frameCase)]) {
    expect({ wire: await wireOf(library, way), frames: await framesOf(library, way, then.wire) }).toEqual(then);
  }
});

test("every case is pinned", () => {
  expect(Object.keys(pinned.formats)).toEqual([...cases.keys()]);
});

test("messages are text or binary as in 0.1.0", async () => {
  expect(await messagesOf(library)).toEqual(pinned.messages);
});
