import { chunk, open } from "framehandle";
import { bytes, hex } from "../../support/bytes.js";
import { each, END, failure, fromFile, refused, skipped, TRUNCATED, writes } from "../../support/framing.js";

fromFile("exact sizes", "1234567", each("chunk", { size: 3 }, bytes("123"), bytes("456"), TRUNCATED));
fromFile("a clean end", "12", each("chunk", { size: 2 }, bytes("12"), END), each("chunk", { size: 0 }, bytes("")));
fromFile("as text", hex("c3a9 61c3 6263"), each("chunk", { size: 2, encoding: "utf-8" }, "é", skipped(), "bc"));
fromFile(
  "an oversize chunk consumes nothing",
  "123",
  each("chunk", { size: 3, maxFrameSize: 2 }, failure("FrameTooLargeError", { recoverable: false, size: 3 })),
  each("chunk", { size: 3 }, bytes("123")),
);
fromFile("reading needs a size", "1", each("chunk", {}, failure("TypeError", { message: "`size`" })));

test("the size may stand bare", async () => {
  const handle = open(bytes("abcdef"));
  expect(await handle.read(chunk(1))).toEqual(bytes("a"));
  expect(await handle.read(chunk(2, { encoding: "latin1" }))).toBe("bc");
  expect(await handle.read(chunk({ size: 3 }))).toEqual(bytes("def"));
});

writes("chunk", [
  ["the stated size, in bytes", { size: 3 }, "aé", "aé"],
  ["any size if none is stated", {}, hex("0102"), hex("0102")],
  ["no other size", { size: 2 }, "aé", refused("3 bytes")],
]);
