import { line, open, within } from "framehandle";
import { collect } from "../../support/async.js";
import { hex } from "../../support/bytes.js";
import {
  each,
  END,
  failure,
  fedHandle,
  fromConnection,
  fromFile,
  join,
  skipped,
  TRUNCATED,
  utf16le,
} from "../../support/framing.js";

const namesCr = failure("FrameTooLargeError", { recoverable: true, message: "lone CR" });

fromFile("a file with no LF is split at CR", "one\r\rtwo\rthree", each("line", {}, "one", "", "two", "three", END));
fromFile("a last CR starts no line", "one\r", each("line", {}, "one", END));
fromFile("with keepEol", "one\rtwo\r", each("line", { keepEol: true }, "one\r", "two\r", END));
fromFile("after a byte order mark", "\ufeffa\rb\r", each("line", {}, "a", "b", END));
fromFile("in UTF-16", utf16le("\ufeffa\r\u0a0d\r"), each("line", {}, "a", "\u0a0d", END));
fromFile("as ndjson", "\r[1]\r\r2\r", each("ndjson", {}, [1], 2, END));
fromFile("with a last line that is refused", "a\rb", each("line", { unterminated: "reject" }, "a", TRUNCATED));
fromFile("past a bad first line", join(hex("ff"), "\ra\rb"), each("line", {}, skipped(), "a", "b", END));
fromFile(
  "with other formats in between",
  "a\rxx[1]\rb\rc",
  each("line", {}, "a"),
  each("chunk", { size: 2, encoding: "utf-8" }, "xx"),
  each("ndjson", {}, [1]),
  each("line", { keepEol: true }, "b\r", "c", END),
);

fromFile("one LF at the end keeps every CR", "10%\r20%\n", each("line", {}, "10%\r20%", END));
fromFile("so does one at the start", "\n10%\r20%", each("line", {}, "", "10%\r20%", END));
fromFile("and one that another format has read", "\na\rb", each("u8", {}, 10), each("line", {}, "a\rb", END));
fromFile("and so does `eol`", "a\rb", each("line", { eol: "\n" }, "a\rb", END));
fromConnection("a connection is not split", "a\rb", each("line", { unterminated: "deliver" }, "a\rb", END));

fromFile("past the limit, the error names CR", "ab\rcd\ref\r", each("line", { maxFrameSize: 5 }, namesCr, TRUNCATED));
fromFile("in ndjson too", "[1]\r[2]\r[3]\r", each("ndjson", { maxFrameSize: 5 }, namesCr));

test("an oversize line that ends in CRLF does not name CR", async () => {
  await expect(open(["abcdef\r\n"]).read("line", { maxFrameSize: 5 })).rejects.toThrow(/allows$/);
});

test("peek, unread and batches see the same lines", async () => {
  const handle = open(["a\rb\rc\r"]);
  expect([await handle.peek("line"), await handle.read("line"), await handle.peek("line")]).toEqual(["a", "a", "b"]);
  handle.unread("z\n");
  expect((await collect(handle.batches("line"))).flat()).toEqual(["z", "b", "c"]);
});

test("an input that fails is not split, since an LF may have been lost", async () => {
  const { handle, receiver } = fedHandle("file");
  receiver.data(join("a\rb\r"));
  receiver.fail(new Error("cut"));
  await expect(handle.read("line")).rejects.toThrow("cut");
});

test("a payload is no file", async () => {
  expect(await collect(open(["3:a\rb,2:c\r,"]).frames(within("netstring", line())))).toEqual(["a\rb", "c\r"]);
});
