import { bytes, hex } from "../../support/bytes.js";
import {
  each,
  END,
  failure,
  fedHandle,
  fromFile,
  join,
  refused,
  skipped,
  stuck,
  TOO_LARGE_SKIPPED,
  TRUNCATED,
  writes,
} from "../../support/framing.js";

const frames = (options: object, ...expected: unknown[]) => each("netstring", options, ...expected);

fromFile("any payload", "4:1:x,,0:,10:0123456789,", frames({}, bytes("1:x,"), bytes(""), bytes("0123456789"), END));
fromFile("as text", join("2:é,1:", hex("e9"), ",1:a,"), frames({ encoding: "utf-8" }, "é", skipped("offset 7"), "a"));

describe("a wrong byte consumes nothing", () => {
  for (const [wire, excerpt] of [
    ["01:a,", "01"],
    ["00:,", "00"],
    ["+1:a,", "+"],
    ["-1:a,", "-"],
    [" 1:a,", " "],
    [":,", ":"],
    ["1;a,", "1;"],
    ["1:ab,", "1:ab"],
    ["1".repeat(21), "1".repeat(21)],
  ]) {
    fromFile(wire, wire, frames({}, stuck("", { excerpt, offset: 0 })), each("rest", {}, bytes(wire)));
  }

  test("and is refused as it arrives", async () => {
    const { handle, receiver } = fedHandle("connection");
    receiver.data("12x");
    await expect(handle.read("netstring")).rejects.toMatchObject({ code: "BAD_FRAME" });
  });
});

describe("an end inside a frame", () => {
  for (const wire of ["0", "2", "2:", "2:a", "2:ab"]) fromFile(wire, wire, frames({}, TRUNCATED));
});

describe("an oversize frame", () => {
  const limited = { maxFrameSize: 2 };
  const oversize = failure("FrameTooLargeError", { recoverable: true, size: 5, offset: 5 });
  fromFile("is skipped", "2:ab,5:1:a,,,1:c,", frames(limited, bytes("ab"), oversize, bytes("c"), END));
  fromFile(
    "still needs its comma",
    "3:abc1:d,",
    frames(limited, TOO_LARGE_SKIPPED, stuck("comma at offset 5"), stuck()),
  );
  fromFile("may be truncated", "3:abc", frames(limited, TOO_LARGE_SKIPPED, TRUNCATED));
  fromFile("may claim 20 digits", `${"9".repeat(20)}:a`, frames({}, TOO_LARGE_SKIPPED, TRUNCATED));
});

writes("netstring", [
  ["text, counted in bytes", {}, "€1", "4:€1,"],
  ["bytes", {}, hex("ff2c"), join("2:", hex("ff2c"), ",")],
  ["nothing", {}, "", "0:,"],
  ["latin1", { encoding: "latin1" }, "é", join("1:", hex("e9"), ",")],
  ["no lone surrogate", {}, "\ud800", refused("surrogate")],
  ["no null", {}, null, refused()],
]);
