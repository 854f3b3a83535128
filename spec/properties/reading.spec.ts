import fc from "fast-check";
import { actionOf, perform } from "./support/actions.js";
import { Clock } from "./support/clock.js";
import { FORMATS, SINGLE_FORMATS } from "./support/model-formats.js";
import { ReadSession } from "./support/read-session.js";
import { runs, TIME_LIMIT } from "./support/runs.js";

/** Letters that tell their place, among line ends, small lengths and bad UTF-8. */
function traffic(length: number, spacing: number): Uint8Array {
  const marks = [10, 10, 2, 13, 10, 0, 10, 0xff, 10];
  return Uint8Array.from({ length }, (_, at) =>
    at % spacing === spacing - 1 ? marks[(at + length) % 9] : 97 + (at % 23),
  );
}

const few = fc
  .uint8Array({ maxLength: 8 })
  .map((bytes) => bytes.map((byte) => [10, 10, 10, 13, 0, 1, 4, 0xff][byte % 16] ?? 97 + (byte % 26)));
const many = (min: number, max: number) =>
  fc.tuple(fc.integer({ min, max }), fc.constantFrom(3, 7, 40, 1000)).map(([length, spacing]) => {
    const shortName = () => `traffic(${length}, ${spacing})`;
    return Object.defineProperty(traffic(length, spacing), fc.toStringMethod, { value: shortName });
  });
const chunk = fc.oneof({ weight: 30, arbitrary: few }, { weight: 10, arbitrary: many(9, 900) }, many(60_000, 140_000));

const keyOf = <T extends object>(table: T) => fc.constantFrom(...(Object.keys(table) as (keyof T)[]));
const bounds = fc.record({ timeout: fc.integer({ min: 0, max: 3 }), signal: fc.nat(1) }, { requiredKeys: [] });

const action = actionOf<ReadSession>;

const actions = fc.array(
  fc.oneof(
    action(60, "arrive", chunk),
    action(40, "read", fc.constant("read"), keyOf(SINGLE_FORMATS), bounds),
    action(12, "read", fc.constant("peek"), keyOf(SINGLE_FORMATS), bounds),
    action(8, "readMany", fc.constantFrom("line", "prefixed", "five"), fc.constantFrom(12, 60)),
    action(6, "readRaw", bounds),
    action(8, "iterate", keyOf(FORMATS), fc.boolean(), fc.boolean(), bounds),
    action(5, "body", fc.constantFrom(0, 1, 6, 400, 70_000), bounds),
    action(24, "next", fc.nat(2)),
    action(8, "leave", fc.nat(2)),
    action(10, "unread", fc.oneof(few, many(9, 900))),
    action(5, "discard"),
    action(3, "setPaused", fc.constant(true)),
    action(8, "setPaused", fc.constant(false)),
    action(12, "abort", fc.nat(1)),
    action(14, "timePasses"),
    action(8, "tire"),
    action(12, "turn"),
    action(3, "swap"),
    action(2, "finishInput", fc.constantFrom("ended", "failed")),
    action(1, "detach"),
    action(1, "close", fc.constantFrom("close", "destroy")),
  ),
  { maxLength: 60, size: "max" },
);

test.each([
  ["cannot pause", "cannot"],
  ["pauses late", "lags"],
  ["pauses at once", "holds"],
] as const)(
  "any interleaving of reads and events agrees with the model, on a source that %s",
  async (_, pausing) => {
    const highWaterMark = fc.constantFrom(65_536, 0, 4, 500);
    const property = fc.asyncProperty(highWaterMark, fc.boolean(), actions, (highWaterMark, busy, script) =>
      Clock.during(busy, async (clock) => {
        const session = new ReadSession({ pausing, highWaterMark, busy }, clock);
        await perform(session, script);
        await session.finish();
      }),
    );
    await fc.assert(property, runs(200));
  },
  TIME_LIMIT,
);
