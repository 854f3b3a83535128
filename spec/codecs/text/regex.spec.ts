import { open, regex } from "framehandle";
import { bytes, hex } from "../../support/bytes.js";
import {
  each,
  END,
  fromConnection,
  inPieces,
  join,
  refused,
  skipped,
  stuck,
  TOO_LARGE,
  TRUNCATED,
  utf16le,
  writes,
} from "../../support/framing.js";

const frames = (options: object, ...expected: unknown[]) => each("regex", options, ...expected);

describe("accept", () => {
  fromConnection("ends each frame", "é\n➜ ls\n➜ ", frames({ accept: /➜ /g }, "é\n➜ ", "ls\n➜ ", END));
  fromConnection("may be followed by anything", join("ok>", hex("ffc3")), frames({ accept: />/ }, "ok>"), [
    ["rest", {}, hex("ffc3")],
  ]);
  fromConnection("is anchored at the frame's start", "a1b2", frames({ accept: /^\D\d/ }, "a1", "b2", END));
  fromConnection("never sees half a character", "aé", frames({ accept: /[^a]/ }, "aé", END));
  fromConnection("that never matches is truncation", "abc", frames({ accept: /!/ }, TRUNCATED));
  fromConnection("behind bad bytes costs one frame", hex("f09f 21 61 21"), frames({ accept: /!/ }, skipped(), "a!"));
  fromConnection("with stand-ins", hex("f09f 21 21"), frames({ accept: /!/, invalid: "replace" }, "\ufffd!", "!", END));
  fromConnection("in UTF-16", utf16le("𝄞>b>"), frames({ accept: />/, encoding: "utf-16le" }, "𝄞>", "b>", END));
  fromConnection("far in", `${"€".repeat(2000)}!z!`, frames({ accept: /!/ }, `${"€".repeat(2000)}!`, "z!", END));

  test("takes all of a match that has arrived", async () => {
    const digits = "7".repeat(3000);
    expect(await open(bytes(`${digits};`)).read("regex", { accept: /\d+/ })).toBe(digits);
  });

  test("leaves the caller's RegExp alone", async () => {
    const accept = /;/g;
    accept.lastIndex = 3;
    expect(await open(["a;bc;"]).read("regex", { accept })).toBe("a;");
    expect(accept.lastIndex).toBe(3);
  });
});

describe("reject", () => {
  const word = { accept: /^[a-z]+;/, reject: /[^a-z]/ };
  fromConnection("loses a tie, and wins if it ends earlier", "ab;c1;", frames(word, "ab;", stuck("`reject`")), [
    ["rest", {}, bytes("c1;")],
  ]);
  fromConnection("wins over a later match", "a!b;", frames({ accept: /;/, reject: /!/ }, stuck("", { excerpt: "a!" })));
  fromConnection("does not look behind the frame", "a;!", frames({ accept: /;/, reject: /!/ }, "a;"));
});

describe("skip and the limit", () => {
  const head = { accept: /\n\n/, skip: /^[^]*[^\n]/ };
  const long = `${"Näme: value\n".repeat(7000)}\n`;
  fromConnection(
    "skipped text stays in the frame",
    "é: 1\nb: 2\n\nc\n\n",
    frames(head, "é: 1\nb: 2\n\n", "c\n\n", END),
  );
  fromConnection(
    "and counts toward the limit",
    "abc\n\nabcd\n\n",
    frames({ ...head, maxFrameSize: 5 }, "abc\n\n", TOO_LARGE),
  );
  fromConnection("which skip lifts to the usual one", long, frames(head, long, END));
  fromConnection("oversize consumes nothing", "abcd", frames({ accept: /;/, maxFrameSize: 3 }, TOO_LARGE), [
    ["rest", {}, bytes("abcd")],
  ]);

  test("without skip the limit is 64 KiB", async () => {
    await expect(open([long]).read(regex({ accept: /\n\n/ }))).rejects.toMatchObject({ limit: 65_536 });
  });
});

writes("regex", [
  ["one frame", { accept: /> $/ }, "é> ", "é> "],
  ["nothing unfinished", { accept: />/ }, "a", refused("`accept`")],
  ["no two frames", { accept: />/ }, "a>b>", refused("`accept`")],
  ["nothing that is rejected", { accept: />/, reject: /!/ }, "!>", refused("`reject`")],
]);

describe("what `skip` has not matched", () => {
  const MOST = 256 * 1024;
  const options = { accept: /;/, skip: /^[^]*,/ };

  test.each([0, 200_000])("may be %i bytes, before a huge chunk that it matches to the end", async (lead) => {
    const text = `${",".repeat(50_000)}${"x".repeat(lead)}${",".repeat(1_000_000)};`;
    expect((await open([text]).read("regex", options)).length).toBe(text.length);
  });
  const frame = (size: number) => `a,${"é".repeat(size / 2 - 1)}x;`;
  const read = (text: string, size: number, handleLimit?: number, more = {}) =>
    open(inPieces(join(text), size), { maxFrameSize: handleLimit }).read("regex", { ...options, ...more });

  test.each([30_001, Infinity])("is held to 256 KiB, in chunks of %d", async (size) => {
    size = Math.min(size, 2 * MOST);
    expect(await read(`${frame(MOST)}next`, size)).toHaveLength(MOST / 2 + 3);
    expect(await read(`${"x".repeat(MOST - 1)},;`, size)).toHaveLength(MOST + 1);
    for (const text of [frame(MOST + 2), "x".repeat(2 * MOST), `${"x".repeat(MOST)},;`]) {
      await expect(read(text, size)).rejects.toMatchObject({
        name: "FrameTooLargeError",
        limit: MOST,
        recoverable: false,
        message: expect.stringContaining("`skip`") as unknown,
      });
    }
  });

  test("unless `maxFrameSize` is set, on the handle or the read", async () => {
    expect(await read(frame(2 * MOST), MOST, 16 * 1024 * 1024)).toHaveLength(MOST + 3);
    expect(await read(frame(2 * MOST), MOST, undefined, { maxFrameSize: 4 * MOST })).toHaveLength(MOST + 3);
  });

  test("does not count what it matches a little at a time", async () => {
    const text = `${"0123456789".repeat(10)}\n`.repeat(6000) + "END\n";
    expect(await open([text]).read("regex", { accept: /^END\n/, skip: /^.*\n/ })).toBe(text);
  });
});
