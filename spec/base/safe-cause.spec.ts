import { inspect } from "node:util";
import { safeCause } from "../../lib/base/safe-cause.js";

const EVIL = "a\x1b[2J\nforged\x9b\u202eé$&";
const SAFE = "a\\x1b[2J\\nforged\\x9b\\u202eé$&";

test("an error stays itself, with its message and stack escaped", () => {
  const error = new SyntaxError(EVIL);
  expect(safeCause(error)).toBe(error);
  expect(error.message).toBe(SAFE);
  expect(error.stack).toContain(`SyntaxError: ${SAFE}\n    at `);
});

test.each([
  ["a string", () => EVIL],
  ["a cause's cause", () => new Error("outer", { cause: new Error(EVIL) })],
  ["aggregated errors", () => new AggregateError([new Error(EVIL)])],
  ["issues that are errors", () => [new Error(EVIL)]],
  ["a frozen error", () => Object.freeze(new Error(EVIL))],
])("%s prints no control character", (_title, make) => {
  const printed = inspect(safeCause(make()));
  expect(printed).toContain("forged");
  expect(printed).not.toMatch(/[^\n -~é]|\n\s*forged/);
});

test("issues keep their other members", () => {
  expect(safeCause([{ message: EVIL, path: ["a"] }])).toEqual([{ message: SAFE, path: ["a"] }]);
});

test("a cycle ends, and what is harmless is left as it is", () => {
  const error = Object.freeze(Object.assign(new Error("déjà"), { cause: [] as unknown[] }));
  error.cause.push(error);
  expect(safeCause(error)).toBe(error);
  expect([safeCause(undefined), safeCause(null), safeCause(5)]).toEqual([undefined, null, 5]);
});
