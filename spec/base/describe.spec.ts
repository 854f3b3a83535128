import { excerpt, messageOf } from "../../lib/base/describe.js";
import { hex } from "../support/bytes.js";

test("an excerpt is short, and holds nothing that could forge a log line or drive a terminal", () => {
  expect(excerpt(hex("61 0a 0d 1b 5b ff 22 5c"))).toBe(String.raw`a\n\r\x1b[\xff\"\\`);
  expect(excerpt("\u202e\u2028")).toBe(String.raw`\u202e\u2028`);
  expect(excerpt("x".repeat(1000))).toBe("x".repeat(40) + "...");
});

test("anything thrown has a message of one line", () => {
  const thrown = [new Error("a\nb"), "text", undefined, null, Symbol("s"), Object.create(null) as object];
  expect(thrown.map(messageOf)).toEqual(["a\\nb", '"text"', "undefined", "null", "Symbol(s)", "an object"]);
});

test("a message stays short when its escapes make it longer", () => {
  expect(messageOf(new Error("\x02".repeat(1000)))).toBe(String.raw`\x02`.repeat(75));
});

test("an error with an empty message is told by its cause, its code or its name", () => {
  const errors = [new TypeError("", { cause: new Error("bad header") }), Object.assign(new Error(), { code: "Z_BUF" })];
  expect([...errors, new RangeError()].map(messageOf)).toEqual(["bad header", "Z_BUF", "RangeError"]);
});
