import { netstring, open, rest, within } from "framehandle";
import { collect } from "../../support/async.js";
import { bytes, hex } from "../../support/bytes.js";
import { each, END, fedHandle, fromConnection, fromFile, skipped, TOO_LARGE, writes } from "../../support/framing.js";

fromConnection("all behind a line", "h\nb\no", each("line", {}, "h"), each("rest", {}, bytes("b\no"), END));
fromFile("no input is one empty frame", "", each("rest", {}, bytes(""), END, END));
fromFile("so is nothing left", "h\n", each("line", {}, "h"), each("rest", { encoding: "utf-8" }, "", END));
fromFile("bad text is skipped", hex("61 c3"), each("rest", { encoding: "utf-8" }, skipped("offset 1"), END));
fromFile(
  "past the limit it consumes nothing",
  "1234",
  each("rest", { maxFrameSize: 3 }, TOO_LARGE),
  each("rest", { maxFrameSize: 4 }, bytes("1234")),
);
fromFile("it may have no limit", "1234", each("rest", { maxFrameSize: Infinity }, bytes("1234")));

test("a loop over it ends", async () => {
  expect(await collect(open(["a", "b"]).frames("rest"))).toEqual([bytes("ab")]);
  expect(await collect(open([]).frames("rest"))).toEqual([]);
});

test("each payload has its own rest", async () => {
  const payloads = await collect(open(["1:a,0:,0:,"]).frames(within(netstring(), rest())));
  expect(payloads).toEqual([bytes("a"), bytes(""), bytes("")]);
});

test("a peek does not use up the empty frame", async () => {
  const handle = open([]);
  expect([await handle.peek("rest"), await handle.read("rest")]).toEqual([bytes(""), bytes("")]);
});

test("oversize is reported before the end", async () => {
  const { handle, receiver } = fedHandle("connection");
  const read = handle.read("rest", { maxFrameSize: 2 });
  for (const piece of "abc") receiver.data(piece);
  await expect(read).rejects.toMatchObject({ code: "FRAME_TOO_LARGE" });
});

test("a failure is no clean end", async () => {
  const { handle, receiver } = fedHandle("connection");
  receiver.data("half");
  receiver.fail(new Error("reset"));
  await expect(handle.read("rest")).rejects.toMatchObject({ code: "TRANSPORT" });
});

writes("rest", [["the value as it is", {}, "é", "é"]]);
