import assert from "node:assert/strict";
import { INITIAL, isWriting, type LinkEvent, type State, transition, TRANSITIONS } from "../../lib/engine/lifecycle.js";

const EVENTS = Object.keys(TRANSITIONS) as LinkEvent[];
const FIRST = new Error("first");
const SECOND = new Error("second");

/** Each variable's states, in an order that no event goes back in. */
const ORDER = {
  input: ["open", "ended", "failed", "shut"],
  output: ["open", "ending", "done", "stopped"],
  link: ["live", "closing", "detaching", "released"],
  use: ["active", "closed", "leaving", "detached", "destroyed"],
} as const;

const STATES: State[] = ORDER.input.flatMap((input) =>
  ORDER.output.flatMap((output) =>
    ORDER.link.flatMap((link) =>
      ORDER.use.flatMap((use) => [undefined, FIRST].map((error) => ({ input, output, link, use, error }))),
    ),
  ),
);

function show({ input, output, link, use, error }: State) {
  return [input, output, link, use, ...(error ? [error.message] : [])].join(" ");
}

/** An event with "!" brings an error. */
function after(script: string) {
  return script
    .split(" ")
    .reduce(
      (state, word, at) =>
        transition(state, word.replace("!", "") as LinkEvent, word.endsWith("!") ? new Error(`#${at}`) : undefined),
      INITIAL,
    );
}

test.each([
  ["eof", "ended open live active"],
  ["end", "open ending live active"],
  ["end flushed", "open done live active"],
  ["end flushed eof", "ended done closing active"],
  ["eof end flushed released", "ended done released active"],
  ["peerClose", "open done live active"],
  ["peerClose eof", "ended done closing active"],
  ["writeError!", "open stopped live active #0"],
  ["writeError! eof", "ended stopped released active #0"],
  ["writeError! error!", "failed stopped released active #0"],
  ["writeError! close", "shut stopped released closed #0"],
  ["end flushed writeError!", "open done live active"],
  ["error!", "failed stopped released active #0"],
  ["eof error!", "ended stopped released active #1"],
  ["close", "shut ending live closed"],
  ["close error!", "shut stopped released closed #1"],
  ["close flushed", "shut done closing closed"],
  ["close flushed error!", "shut done closing closed"],
  ["close flushed released!", "shut done released closed #2"],
  ["close flushed destroy", "shut done released destroyed"],
  ["close flushed released destroy!", "shut done released destroyed"],
  ["destroy", "shut stopped released destroyed"],
  ["destroy! error!", "shut stopped released destroyed #0"],
  ["detach", "open done detaching leaving"],
  ["detach close", "open done detaching leaving"],
  ["detach released close", "shut done released leaving"],
  ["detach released handedOver destroy", "shut done released detached"],
  ["detach destroy handedOver", "shut done released destroyed"],
  ["error! detach", "failed stopped released leaving #0"],
])("%s leads to: %s", (script, expected) => {
  expect(show(after(script))).toBe(expected);
});

describe.each(EVENTS)("from every state, %s", (event) => {
  function forAll(holds: (before: State, next: State) => boolean) {
    for (const before of STATES) {
      const next = transition(Object.freeze(before), event, SECOND);
      assert(holds(before, next), `${show(before)} became ${show(next)}`);
    }
  }

  test("winds no variable back, and leaves a side that is over as it is", () => {
    const rank = (state: State, name: keyof typeof ORDER) => (ORDER[name] as readonly string[]).indexOf(state[name]);
    forAll((before, next) =>
      (["input", "output", "link", "use"] as const).every((v) => rank(next, v) >= rank(before, v)),
    );
    forAll((before, next) => before.input === "open" || next.input === before.input);
    forAll((before, next) => isWriting(before) || next.output === before.output);
  });

  test("keeps the first error, and takes none after the release", () => {
    forAll((before, next) => {
      const takesError = !before.error && next !== before && before.link !== "released";
      return next.error === (takesError ? SECOND : before.error);
    });
  });

  test("never leaves a link live with both sides over", () => {
    forAll((before, next) => next === before || next.link !== "live" || next.input === "open" || isWriting(next));
  });

  test("changes nothing a second time", () => {
    forAll((_, next) => transition(next, event, SECOND) === next);
  });
});

test("destroy releases the link and ends both sides from every state", () => {
  for (const state of STATES) {
    const next = transition(state, "destroy");
    assert(next.link === "released" && next.input !== "open" && !isWriting(next), show(state));
  }
});
