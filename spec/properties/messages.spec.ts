import fc from "fast-check";
import { Handle } from "framehandle";
import { Call, expectSame } from "./support/call.js";
import { Clock } from "./support/clock.js";
import { runs, TIME_LIMIT } from "./support/runs.js";
import { ScriptedSource } from "./support/scripted-source.js";

type Message = string | Uint8Array;
type Read = "message" | "peek" | "three";

const message = fc
  .tuple(fc.oneof(fc.nat(4), fc.constantFrom(0, 300, 600)), fc.nat(25), fc.boolean())
  .map(([length, first, text]): Message => {
    const bytes = Uint8Array.from({ length }, (_, at) => 97 + ((first + at) % 26));
    return text ? Buffer.from(bytes).toString() : bytes;
  });

const step = fc.oneof(
  { weight: 6, arbitrary: fc.record({ arrive: message }) },
  { weight: 6, arbitrary: fc.record({ read: fc.constantFrom<Read>("message", "message", "peek", "three") }) },
  fc.constantFrom("abort" as const, "swap" as const, "unread" as const),
);

/** Takes what a read gives from the unread messages, or nothing if it has to wait. */
function take(unread: Message[], read: Read): Message | undefined {
  if (read !== "three") return read === "peek" ? unread.at(0) : unread.shift();
  const all = Buffer.concat(unread.map((part) => Buffer.from(part)));
  if (all.length < 3) return undefined;
  for (let left = 3; left > 0;) {
    const part = unread.shift() as Message;
    if (part.length > left) unread.unshift(part.slice(left));
    left -= part.length;
  }
  return new Uint8Array(all.subarray(0, 3));
}

test(
  "messages keep their bounds and kinds among byte reads, aborts and swaps, empty ones too",
  async () => {
    const setup = [fc.constantFrom("cannot" as const, "holds" as const), fc.constantFrom(65_536, 2)] as const;
    const property = fc.asyncProperty(
      ...setup,
      fc.array(step, { maxLength: 30, size: "max" }),
      (pausing, highWaterMark, steps) =>
        Clock.during(false, async (clock) => {
          const source = new ScriptedSource(pausing, true);
          const handle = new Handle(source, { highWaterMark });
          const unread: Message[] = [];
          const waiting: { read: Read; call: Call; abort: AbortController }[] = [];
          for (const step of steps) {
            if (step === "abort") {
              waiting.shift()?.abort.abort();
            } else if (step === "swap") {
              handle.swapTransport((below) => below);
            } else if (step === "unread") {
              handle.unread(Uint8Array.of(1, 2));
              unread.unshift(Uint8Array.of(1, 2));
            } else if ("arrive" in step) {
              source.offer(step.arrive);
              unread.push(step.arrive);
            } else {
              const { read } = step;
              const abort = new AbortController();
              const { signal } = abort;
              const promise =
                read === "three"
                  ? handle.read("chunk", 3, { signal })
                  : read === "peek"
                    ? handle.peek("message", { signal })
                    : handle.read("message", { signal });
              waiting.push({ read, call: new Call(promise), abort });
            }
            await clock.settle();
            while (waiting.length > 0) {
              const value = take(unread, waiting[0].read);
              if (value === undefined) break;
              expectSame(waiting.shift()?.call.result, { value });
            }
            for (const { call } of waiting) expectSame(call.result, undefined);
          }
          handle.destroy();
        }),
    );
    await fc.assert(property, runs(150));
  },
  TIME_LIMIT,
);
