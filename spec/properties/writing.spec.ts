import fc from "fast-check";
import { actionOf, perform } from "./support/actions.js";
import { Clock } from "./support/clock.js";
import { runs, TIME_LIMIT } from "./support/runs.js";
import { WriteSession } from "./support/write-session.js";

const action = actionOf<WriteSession>;
const size = fc.oneof(
  { weight: 40, arbitrary: fc.nat(9) },
  { weight: 10, arbitrary: fc.integer({ min: 300, max: 3000 }) },
  fc.constantFrom(200_000, 262_144, 300_000),
);
const bounds = fc.record({ timeout: fc.nat(3), signal: fc.nat(1) }, { requiredKeys: [] });

const actions = fc.array(
  fc.oneof(
    action(70, "write", size, fc.constantFrom("bytes", "text", "pieces"), bounds),
    action(12, "writeLong", fc.array(size, { minLength: 1, maxLength: 6 }), fc.constantFrom("array", "body")),
    action(
      8,
      "writeIterable",
      fc.array(size, { minLength: 1, maxLength: 4 }),
      fc.boolean(),
      fc.constantFrom(undefined, 0),
    ),
    action(8, "writeNothing", fc.constantFrom("surrogate", "number", "aborted")),
    action(10, "finishWriting", fc.constant("flush"), bounds),
    action(5, "finishWriting", fc.constantFrom("end", "close"), bounds),
    action(40, "drainOne"),
    action(8, "setMode", fc.constantFrom("waits", "drains")),
    action(1, "setMode", fc.constant("throws")),
    action(4, "break", fc.constantFrom("reject", "fail", "stopWrites", "peerCloses")),
    action(3, "endInput"),
    action(1, "destroy"),
    action(6, "swap"),
    action(8, "abort", fc.nat(1)),
    action(8, "timePasses"),
    action(6, "tire"),
    action(30, "jobs"),
    action(20, "turn"),
  ),
  { maxLength: 50, size: "max" },
);

test.each([
  ["a byte stream", false],
  ["a message transport", true],
])(
  "any interleaving of writes and events keeps the rules, on %s",
  async (_, messages) => {
    const property = fc.asyncProperty(
      fc.constantFrom(0, 5, 4000),
      fc.boolean(),
      actions,
      (lowWaterMark, busy, script) =>
        Clock.during(busy, async (clock) => {
          const session = new WriteSession({ messages, lowWaterMark, busy }, clock);
          await perform(session, script);
          await session.finish();
        }),
    );
    await fc.assert(property, runs(200));
  },
  TIME_LIMIT,
);
