import { bytes, hex } from "../../support/bytes.js";
import {
  each,
  END,
  expectReads,
  failure,
  fromFile,
  join,
  refused,
  stuck,
  TOO_LARGE_SKIPPED,
  TRUNCATED,
  writes,
  written,
} from "../../support/framing.js";

const frames = (options: object, ...expected: unknown[]) => each("length-prefixed", options, ...expected);

describe("a binary prefix", () => {
  fromFile("is u32be by default", hex("00000001 ff 00000000"), frames({}, hex("ff"), hex(""), END));
  fromFile("alone is truncated", hex("00000002"), frames({}, failure("TruncatedError", { partial: hex("00000002") })));
  fromFile("in part is truncated", hex("ff ff"), frames({ prefix: "varint" }, TRUNCATED));
  fromFile("may count itself", hex("0003 61 0002"), frames({ prefix: "u16be", adjust: -2 }, hex("61"), hex(""), END));
  fromFile("may leave out a header", hex("01 07 61"), frames({ prefix: "u8", adjust: 1 }, hex("0761"), END));
  fromFile("cannot be negative", hex("feff 6162"), frames({ prefix: "i16le" }, stuck("-2"), stuck("-2")));
  fromFile("nor once it is adjusted", hex("00000003"), frames({ adjust: -4 }, stuck("`adjust`")));
  fromFile("cannot go on forever", hex("ff".repeat(12)), frames({ prefix: "ber" }, stuck()));
  fromFile("cannot pass 2^53 in base 128", hex("ff".repeat(8) + "01"), frames({ prefix: "varint" }, stuck("2^53")));
  fromFile("may claim gigabytes", hex("c0000000 00"), frames({}, failure("FrameTooLargeError", { size: 3 * 2 ** 30 })));
  fromFile(
    "may claim more than a number holds",
    hex("ff".repeat(9)),
    frames({ prefix: "u64le" }, failure("FrameTooLargeError", { size: undefined }), TRUNCATED),
  );
  fromFile(
    "does not count toward the limit",
    hex("02 6162 03 010203 01 63"),
    frames({ prefix: "u8", maxFrameSize: 2, encoding: "utf-8" }, "ab", TOO_LARGE_SKIPPED, "c", END),
  );
});

describe("a decimal prefix", () => {
  const decimal = { prefix: "decimal" };
  fromFile("ends at a space", "3 1 20 0002 ab", frames(decimal, bytes("1 2"), bytes(""), bytes("ab"), END));
  fromFile("or at its separator", "1\r\na2\r\nbc", frames({ ...decimal, separator: "\r\n" }, bytes("a"), bytes("bc")));
  fromFile("needs all of that", "1\r\ra", frames({ ...decimal, separator: "\r\n" }, stuck("", { excerpt: "1\\r\\r" })));
  fromFile("needs a digit", " a", frames(decimal, stuck("digits")));
  fromFile("has 20 digits at most", `${"0".repeat(20)} ${"0".repeat(21)} `, frames(decimal, bytes(""), stuck("20")));
});

test.each([
  ["c C", "05"],
  ["n n! s> S> S!> s>!", "0005"],
  ["v v! s S s< S!", "0500"],
  ["N N! l> L> i> I!>", "00000005"],
  ["V V! l L i I i! L<", "05000000"],
  ["q Q j J l! L! L<! Q<", "0500000000000000"],
  ["q> J> l!> L>!", "0000000000000005"],
  ["w", "05"],
])("pack %s", async (templates, prefix) => {
  for (const pack of templates.split(" ")) {
    const wire = join(hex(prefix), "hello");
    expect(await written("length-prefixed", { pack }, "hello")).toEqual(wire);
    await expectReads("file", wire, frames({ pack }, bytes("hello"), END));
  }
});

test("pack knows which integers have a sign", async () => {
  const allOnes = hex("ff".repeat(8));
  for (const pack of "c s i l q j n! N! v! V! l! s>".split(" ")) {
    await expectReads("file", allOnes, frames({ pack }, stuck("length is -1")));
  }
  for (const pack of "C S I L Q J n N v V L! S>".split(" ")) {
    await expectReads("file", allOnes, frames({ pack, maxFrameSize: 9 }, TOO_LARGE_SKIPPED));
  }
});

writes("length-prefixed", [
  ["text, counted in bytes", {}, "€", join(hex("00000003"), "€")],
  ["an adjusted length", { adjust: -4 }, hex("ff"), hex("00000005 ff")],
  ["the longest that fits", { prefix: "i8" }, "y".repeat(127), join(hex("7f"), "y".repeat(127))],
  ["nothing longer", { prefix: "i8" }, "y".repeat(128), refused("128")],
  ["no length below 0", { adjust: 2 }, "y", refused("-1")],
  ["no decimal length below 0", { prefix: "decimal", adjust: 2 }, "y", refused("-1")],
  ["a varint", { prefix: "varint" }, "y".repeat(200), join(hex("c801"), "y".repeat(200))],
  ["a BER integer", { pack: "w" }, "y".repeat(200), join(hex("8148"), "y".repeat(200))],
  ["digits", { prefix: "decimal", separator: "\n" }, "é", "2\né"],
  ["UTF-16", { prefix: "u8", encoding: "utf-16be" }, "é", hex("02 00e9")],
]);
