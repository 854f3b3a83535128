import { isPending } from "../../support/async.js";
import { bytes, hex } from "../../support/bytes.js";
import { each, END, fedHandle, fromFile, inPieces, join, TOO_LARGE, utf16be, writes } from "../../support/framing.js";

test("gives all that is buffered, up to the limit", async () => {
  const { handle, receiver } = fedHandle("connection");
  for (const piece of ["ab", "cd", "ef"]) receiver.data(piece);
  expect(await handle.read("raw", { maxFrameSize: 3 })).toEqual(bytes("abc"));
  expect(await handle.read("raw")).toEqual(bytes("def"));
  const next = handle.read("raw");
  expect(await isPending(next)).toBe(true);
  receiver.data("g");
  expect(await next).toEqual(bytes("g"));
});

test.each([
  ["utf-8", bytes("aé€\ufffd𝄞"), "aé€\ufffd𝄞"],
  ["utf-16be", utf16be("a𝄞\ufffdé"), "a𝄞\ufffdé"],
  ["shift_jis", hex("61 82a0 835c b1"), "aあソｱ"],
  ["gb18030", hex("d6d0 9439fc36 61"), "中😀a"],
  ["euc-jp", hex("a4a2 8fb0a1 61"), "あ丂a"],
])("never splits a character in %s", async (encoding, wire, text) => {
  for (let size = 1; size <= 5; size++) {
    const { handle, receiver } = fedHandle("file");
    const pieces: string[] = [];
    const reading = (async () => {
      for await (const piece of handle.frames("raw", { encoding })) pieces.push(piece);
    })();
    for (const piece of inPieces(wire, size)) {
      receiver.data(piece);
      await isPending(reading);
    }
    receiver.end();
    await reading;
    expect(pieces.join("")).toBe(text);
  }
});

test("the limit does not split a character either", async () => {
  const { handle, receiver } = fedHandle("file");
  receiver.data(join("a€", hex("e282")));
  receiver.end();
  const options = { encoding: "utf-8", maxFrameSize: 3 };
  expect([await handle.read("raw", options), await handle.read("raw", options)]).toEqual(["a", "€"]);
  await expect(handle.read("raw", options)).rejects.toMatchObject({ name: "TruncatedError", partial: hex("e282") });
});

test("a bad last byte is refused at once", async () => {
  const { handle, receiver } = fedHandle("connection");
  receiver.data(hex("ff"));
  await expect(handle.read("raw", { encoding: "utf-8" })).rejects.toMatchObject({ code: "BAD_FRAME" });
});

fromFile("no input has no frame", "", each("raw", {}, END));
fromFile("a character may exceed the limit", "€", each("raw", { encoding: "utf-8", maxFrameSize: 2 }, TOO_LARGE));

writes("raw", [
  ["bytes as they are", {}, hex("00ff"), hex("00ff")],
  ["text in its encoding", { encoding: "latin1" }, "é", hex("e9")],
]);
