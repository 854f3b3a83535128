import { line, open } from "framehandle";
import { Charset } from "../../../lib/codecs/text/charset.js";
import { isPending } from "../../support/async.js";
import { bytes, hex } from "../../support/bytes.js";
import {
  each,
  END,
  failure,
  fedHandle,
  fromConnection,
  fromFile,
  join,
  refused,
  skipped,
  TOO_LARGE_SKIPPED,
  TRUNCATED,
  utf16be,
  utf16le,
  writes,
} from "../../support/framing.js";

const lines = (options: object, ...expected: unknown[]) => each("line", options, ...expected);

describe("line ends", () => {
  fromFile("LF and CRLF mix, and blank lines count", "a\n\r\nbc\r\n\nd\n", lines({}, "a", "", "bc", "", "d", END));
  fromFile("no input has no lines", "", lines({}, END, END));
  fromFile("other breaks are text", "x\n\rp\u2029q\x0b\x85\r\r\n", lines({}, "x", "\rp\u2029q\x0b\x85\r", END));
  fromFile("characters of every size", "ñ\n✓ 𝄞\nplain\n字\r\n", lines({}, "ñ", "✓ 𝄞", "plain", "字", END));
  fromFile("keepEol", "a\nb\r\né\nc", lines({ keepEol: true }, "a\n", "b\r\n", "é\n", "c", END));
  fromFile("CRLF alone", "x\r\n\ny\nz\r\n\r\nw\r\n", lines({ eol: "\r\n" }, "x", "\ny\nz", "", "w", END));
  fromFile("NUL", "one\0t\nwo\r\0é\0", lines({ eol: "\0" }, "one", "t\nwo\r", "é", END));
  fromFile("a line end that is not ASCII", "a¶b©¶", lines({ eol: "¶" }, "a", "b©", END));
  fromFile("the earliest end wins", "a|b\tc|", lines({ eol: ["\t", "|"], keepEol: true }, "a|", "b\t", "c|", END));
  fromFile("then the longest", "a\r\nb\rc\nd\r", lines({ eol: ["\r", "\n", "\r\n"] }, "a", "b", "c", "d", END));
  fromFile("an end inside an earlier one", "1<->2-3<-4", lines({ eol: ["-", "<->"] }, "1", "2", "3<", "4", END));
  fromFile("ends that all hold one byte", "a-x-b-c", lines({ eol: ["-", "x-b"] }, "a", "", "", "c", END));
  fromFile("a RegExp", "é1;b22;c", lines({ eol: /\d+;/ }, "é", "b", "c", END));
  fromFile("a RegExp with flags", "aXbxc", lines({ eol: /x/giy, keepEol: true }, "aX", "bx", "c", END));
  fromFile("a RegExp's empty matches do not count", "ab;c", lines({ eol: /(?=b)|;/ }, "ab", "c", END));
  fromFile("a RegExp far in", `${"é".repeat(700)};;z`, lines({ eol: /;;/ }, "é".repeat(700), "z", END));
  fromFile("a RegExp behind bad bytes", hex("61 e2 82 ff 3b 62 3b"), lines({ eol: /;/ }, skipped(), "b", END));

  test("a line waits only while a longer end could still match", async () => {
    const { handle, receiver } = fedHandle("connection");
    const options = { eol: ["\r", "\r\n", ";"] };
    receiver.data("a;b\r");
    expect(await handle.read("line", options)).toBe("a");
    const second = handle.read("line", options);
    expect(await isPending(second)).toBe(true);
    receiver.data("c");
    expect(await second).toBe("b");
  });
});

describe("a last line with no end", () => {
  fromFile("a file delivers it", "x\ntail\r", lines({}, "x", "tail\r", END));
  fromFile("unless told not to", "x\ntail", lines({ unterminated: "reject" }, "x", TRUNCATED));
  fromConnection(
    "a connection rejects it and keeps its bytes",
    "GET\nDELE",
    lines({}, "GET", failure("TruncatedError", { offset: 4, partial: bytes("DELE") })),
    each("rest", {}, bytes("DELE")),
  );
  fromConnection("unless told to deliver", "DELE", lines({ unterminated: "deliver" }, "DELE", END));
  fromFile("half a line end is text", "a<>b<", lines({ eol: "<>" }, "a", "b<", END));
});

describe("the frame limit", () => {
  const limited = { maxFrameSize: 4 };
  fromFile(
    "counts payload bytes, line by line",
    "1234\n1234\r\n12345\néé\nééa\r\nz\n",
    lines(limited, "1234", "1234", TOO_LARGE_SKIPPED, "éé", TOO_LARGE_SKIPPED, "z", END),
  );
  fromFile("does not count a kept end", "1234\r\n", lines({ ...limited, keepEol: true }, "1234\r\n"));
  fromFile("an end while dropping is truncation", "ok\n123456", lines(limited, "ok", TOO_LARGE_SKIPPED, TRUNCATED));
  fromFile("dropping finds a long end", "123456<<>z<>", lines({ ...limited, eol: "<>" }, TOO_LARGE_SKIPPED, "z", END));
  fromFile(
    "dropping finds a RegExp",
    `${"é".repeat(3000)}<->z<>12345<>`,
    lines({ ...limited, eol: /<-?>/ }, TOO_LARGE_SKIPPED, "z", TOO_LARGE_SKIPPED, END),
  );
  fromFile(
    "dropping keeps to UTF-16 units",
    utf16le("abcਊ\u0100\nz\n"),
    lines({ ...limited, encoding: "utf-16le" }, TOO_LARGE_SKIPPED, "z", END),
  );

  test("is reported before the line ends, and the rest is not stored", async () => {
    const { handle, receiver } = fedHandle("connection");
    receiver.data("12345");
    await expect(handle.read("line", limited)).rejects.toMatchObject({ limit: 4, offset: 0, recoverable: true });
    receiver.data("x".repeat(10_000));
    expect(handle.buffered).toBe(0);
  });

  test("defaults to 64 KiB only for a RegExp", () => {
    expect(line({ eol: /;/ }).defaultMaxFrameSize).toBe(65_536);
    expect(line({ eol: ";" }).defaultMaxFrameSize).toBeUndefined();
  });
});

describe("among other formats", () => {
  fromConnection(
    "binary between lines stays untouched",
    join("a\nb\nc\n", hex("0a fe 0a"), "d\né\n"),
    lines({}, "a", "b", "c"),
    each("chunk", { size: 3 }, hex("0a fe 0a")),
    lines({}, "d", "é", END),
  );

  const many = Array.from({ length: 900 }, (_, n) => (n % 7 ? "" : "ü€") + "x".repeat(n % 300 ? n % 60 : 20_000));
  fromFile("lines over many blocks", many.join("\r\n"), lines({}, ...many, END));

  test.each([2, 3, 50, 2000])("runs of %i lines decode little more than they use", async (run) => {
    const decode = jest.spyOn(Charset.prototype, "decodeBlock");
    const rounds = Math.ceil(1000 / run);
    const round = `${"x".repeat(39)}\n`.repeat(run) + "#";
    const handle = open(bytes(round.repeat(rounds)));
    for (let count = 0; count < rounds; count++) {
      for (let lines = 0; lines < run; lines++) await handle.read("line");
      expect(await handle.read("chunk", 1)).toEqual(bytes("#"));
    }
    const blocks = decode.mock.calls.map(([, from, to]) => to - from);
    decode.mockRestore();
    expect(blocks.length).toBeGreaterThan(0);
    expect(blocks.reduce((sum, size) => sum + size)).toBeLessThan(rounds * (2 * round.length + 256));
    expect(Math.max(...blocks)).toBeLessThanOrEqual(16 * 1024);
  });

  test("bytes put back replace what was decoded ahead", async () => {
    const { handle, receiver } = fedHandle("file");
    receiver.data("a\nb\nc\nd\n");
    expect([await handle.read("line"), await handle.read("line")]).toEqual(["a", "b"]);
    await handle.read("chunk", 2);
    handle.unread(bytes("z\n"));
    expect([await handle.peek("line"), await handle.read("line"), await handle.read("line")]).toEqual(["z", "z", "d"]);
  });
});

writes("line", [
  ["LF by default", {}, "né", "né\n"],
  ["an empty line", {}, "", "\n"],
  ["no LF inside", {}, "HELO\nRSET", refused("CR or LF")],
  ["no CR inside", {}, "HELO\r", refused("CR or LF")],
  ["no number", {}, 5, refused("takes a string")],
  ["no bytes", {}, bytes("a"), refused("takes a string")],
  ["the given end", { eol: "\r\n" }, "NOOP", "NOOP\r\n"],
  ["LF under another end", { eol: "\0" }, "a\nb", "a\nb\0"],
  ["the first of several ends", { eol: [";", "\n"] }, "a", "a;"],
  ["none of several ends inside", { eol: [";", "\n"] }, "a\nb", refused("cut it short")],
  ["no tail that starts the end early", { eol: "--" }, "a-", refused("cut it short")],
  ["no tail that makes a longer end", { eol: ["\n", "\r\n"] }, "a\r", refused("cut it short")],
  ["no head that lengthens the end before", { eol: ["\r", "\r\t"] }, "\ta", refused("cut it short")],
  ["LF for a RegExp", { eol: /\r?\n/ }, "a", "a\n"],
  ["CRLF for a RegExp that needs it", { eol: /\r\n/ }, "a", "a\r\n"],
  ["nothing that a RegExp would cut", { eol: /\s*\n/ }, "a ", refused("cut it short")],
  ["nothing for a RegExp without LF", { eol: /;/ }, "a", refused("give it as a string")],
  ["a kept end", { keepEol: true }, "a\r\n", "a\r\n"],
  ["an end where none was kept", { keepEol: true }, "a", "a\n"],
  ["only one kept end", { keepEol: true }, "a\nb\n", refused()],
  ["a kept end of several", { keepEol: true, eol: [";", "|"] }, "a|", "a|"],
  ["a kept RegExp end", { keepEol: true, eol: /;+/ }, "a;;", "a;;"],
  ["no lone surrogate", {}, "a\ud83d", refused("surrogate")],
  ["a stand-in for one", { invalid: "replace" }, "a\ud83d", "a\ufffd\n"],
  ["latin1", { encoding: "latin1" }, "é\x80", hex("e9 80 0a")],
  ["nothing beyond latin1", { encoding: "latin1" }, "€", refused("`encoding`")],
  ["a stand-in in latin1", { encoding: "latin1", invalid: "replace" }, "€𝄞", "??\n"],
  ["no stand-in that is the end", { encoding: "latin1", invalid: "replace", eol: "?" }, "€", refused()],
  ["UTF-16LE", { encoding: "utf16le" }, "a𝄞", utf16le("a𝄞\n")],
  ["UTF-16BE", { encoding: "utf-16be" }, "a𝄞", utf16be("a𝄞\n")],
  ["no lone surrogate in UTF-16", { encoding: "utf-16le" }, "\udc00", refused("surrogate")],
  ["no legacy encoding", { encoding: "koi8-r" }, "a", refused("UTF-8, latin1 or UTF-16")],
]);
