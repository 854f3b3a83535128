import fc from "fast-check";
import { type Codec, compose, type HandleError } from "framehandle";
import { turn } from "../support/async.js";
import { bytes } from "../support/bytes.js";
import { scripted } from "../support/script.js";
import { runs, TIME_LIMIT } from "./support/runs.js";

const OVERHEAD = 128 * 1024;
const LIMIT = 100;

function* cut(wire: Uint8Array, sizes: number[]) {
  for (let at = 0, index = 0; at < wire.length;) yield wire.subarray(at, (at += sizes[index++ % sizes.length]));
}

const twoValues: Codec<unknown, never> = compose(function* (take) {
  return [yield* take("json"), yield* take("json")];
});

test(
  "the overhead cap gives one outcome however the input is cut",
  async () => {
    const aboutTheCap = fc.oneof(
      fc.nat(20_000),
      fc.integer({ min: -10, max: 2 * LIMIT + 10 }).map((n) => OVERHEAD + n),
    );
    const sizes = fc.array(fc.integer({ min: 500, max: 70_000 }), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(
      aboutTheCap,
      aboutTheCap,
      fc.constantFrom("[1]", "[,]", "[", ""),
      fc.constantFrom("read" as const, "peek" as const),
      sizes,
      async (before, inside, last, method, sizes) => {
        const wire = bytes(`${" ".repeat(before)}[]${" ".repeat(inside)}${last}`);
        const outcomes = [[wire.length], sizes].map((sizes) => {
          const { handle, peer } = scripted({ maxFrameSize: LIMIT, without: ["pause"] });
          const outcome = handle[method](twoValues).catch(({ code, offset }: HandleError & { offset: number }) =>
            // A peek is stopped wherever the filler has come to.
            method === "peek" ? code : [code, offset],
          );
          peer.send(...cut(wire, sizes));
          peer.receiver.end();
          return outcome;
        });
        expect(await outcomes[1]).toEqual(await outcomes[0]);
      },
    );
    await fc.assert(property, runs(40));
  },
  TIME_LIMIT,
);

test("a read that is made inside onBadFrame comes after the loop's step however the input is cut", async () => {
  const wire = bytes("x\n1\n2\n");
  await fc.assert(
    fc.asyncProperty(fc.nat(wire.length), fc.integer({ min: 1, max: 6 }), async (early, size) => {
      const { handle, peer } = scripted();
      let inner: Promise<unknown> | undefined;
      peer.send(wire.subarray(0, early));
      const step = handle.frames("ndjson", { onBadFrame: () => void (inner = handle.read("ndjson")) }).next();
      peer.send(...cut(wire.subarray(early), [size]));
      expect([(await step).value, await inner]).toEqual([1, 2]);
    }),
    runs(60),
  );
});

test("empty messages never pile up before a waiting read, and change no frame", async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom("", "a"),
      fc.constantFrom("read" as const, "peek" as const),
      async (start, method) => {
        const { handle, peer } = scripted({ override: { messages: true }, without: ["pause"] });
        const aborter = new AbortController();
        const waiting = handle[method]("line", { signal: aborter.signal }).catch(() => undefined);
        peer.send(start);
        for (let count = 0; count < 20_000; count++) peer.send("", new Uint8Array(0));
        aborter.abort();
        await waiting;
        peer.send("b\n");
        expect(await handle.peek("line")).toBe(`${start}b`);
        const { value: messages = [] } = await handle.batches("message").next();
        expect([messages.length > 16_000, messages.length < 17_000, messages.at(-1)]).toEqual([true, true, "b\n"]);
      },
    ),
    {
      examples: [
        ["", "read"],
        ["a", "read"],
        ["a", "peek"],
      ],
      numRuns: 3,
    },
  );
});

test("a deadline does not pass while a good frame is buffered after bad ones", async () => {
  const { handle, peer } = scripted();
  peer.send(`${"x\n".repeat(3000)}1\n`);
  expect((await handle.frames("ndjson", { timeout: 0, onBadFrame() {} }).next()).value).toBe(1);
});

test("skipping bad frames lets the event loop turn, and loses no good one", async () => {
  const { handle, peer } = scripted();
  let [skipped, turned] = [0, false];
  void turn().then(() => (turned = true));
  const wait = (until: number) => {
    while (performance.now() < until);
  };
  const onBadFrame = () => (turned || wait(performance.now() + 0.1), skipped++);
  peer.send(`${"x\n".repeat(500)}1\n`);
  const { value } = await handle.frames("ndjson", { onBadFrame }).next();
  expect([value, skipped, turned]).toEqual([1, 500, true]);
});
