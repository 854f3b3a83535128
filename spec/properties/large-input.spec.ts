import fc from "fast-check";
import { Handle } from "framehandle";
import { Call, expectSame } from "./support/call.js";
import { Clock } from "./support/clock.js";
import { runs, TIME_LIMIT } from "./support/runs.js";
import { ScriptedSource } from "./support/scripted-source.js";

const LIMIT = 100_000;

/** Around each size at which the buffer changes its ways: joining, packing, dropping filler, copying. */
const size = fc.oneof(
  fc.nat(20),
  fc.integer({ min: 200, max: 600 }),
  fc.integer({ min: 8000, max: 40_000 }),
  fc.integer({ min: 60_000, max: 140_000 }),
);

/** The wire of each format, for a payload of letters behind some filler. */
const WIRES = {
  line: (text: string) => `${text}\r\n`,
  netstring: (text: string) => `${text.length}:${text},`,
  ndjson: (text: string, filler: number) => `${"\n".repeat(filler)}"${text.slice(2)}"\n`,
  json: (text: string, filler: number) => `${" ".repeat(filler)}"${text.slice(2)}"`,
};

const frame = fc.record({
  format: fc.constantFrom(...(Object.keys(WIRES) as (keyof typeof WIRES)[])),
  size,
  filler: size,
});

test(
  "large frames, long filler and oversize frames are read as soon as they are whole, however they are cut",
  async () => {
    const cuts = fc.array(
      size.map((bytes) => bytes + 1),
      { minLength: 1, maxLength: 6 },
    );
    const frames = fc.array(frame, { minLength: 1, maxLength: 6 });
    const property = fc.asyncProperty(frames, cuts, fc.integer({ min: 1, max: 4 }), (frames, cuts, perTurn) =>
      Clock.during(false, async (clock) => {
        const source = new ScriptedSource("lags");
        const handle = new Handle(source, { maxFrameSize: LIMIT });
        const expected = frames.map(({ format, size, filler }, index) => {
          const text = String.fromCharCode(97 + index).repeat(format === "json" ? Math.min(size, LIMIT) : size);
          const value =
            format === "line" ? text : format === "netstring" ? new TextEncoder().encode(text) : text.slice(2);
          const result = text.length > LIMIT ? { error: "FRAME_TOO_LARGE", recoverable: true } : { value };
          return { format, wire: WIRES[format](text, filler), result };
        });
        const wire = Buffer.from(expected.map(({ wire }) => wire).join(""));
        let fed = 0;
        let count = 0;
        let needed = 0;
        const feed = async () => {
          for (let chunks = 0; chunks < perTurn && fed < wire.length; chunks++) {
            // Tiny chunks for long would make the test slow.
            const length = Math.max(cuts[count % cuts.length], count++ > 40 ? 9000 : 1);
            source.offer(new Uint8Array(wire.subarray(fed, (fed += length))));
          }
          await clock.settle();
        };
        const calls = [];
        for (const { format, wire, result } of expected) {
          const call = new Call(handle.read(format as "line"));
          calls.push(call);
          for (needed += wire.length, await clock.settle(); fed < needed;) await feed();
          expectSame(call.result, result);
        }
        expectSame(
          calls.map(({ result }) => result),
          expected.map(({ result }) => result),
        );
        expectSame([handle.position, handle.buffered], [wire.length, 0]);
        handle.destroy();
      }),
    );
    await fc.assert(property, runs(80));
  },
  TIME_LIMIT,
);
