import { expectTypeOf } from "expect-type";
import { type Bytes, chunk, type Codec, int, json, lengthPrefixed, line, map, MORE, open, pair } from "framehandle";
import { encodeFrame, FrameReader, netstring as netstringFormat, struct, within } from "framehandle";
import fc from "fast-check";
import "../support/seeded.js";
import { jsonArray, sse } from "framehandle/protocols";
import { z } from "zod";
import { read, SKIPPED } from "../binary/reading.js";
import { collect } from "../support/async.js";
import { bytes, hex, text } from "../support/bytes.js";
import { everyCut, portPair } from "../support/feeding.js";

const netJson = within("netstring", "json");
const netstring = (payload: string) => `${payload.length}:${payload},`;

test("reads one inner frame from each payload, with filler around it", async () => {
  for (const handle of everyCut(['{"a":1}', "42", " [2] \n", "null"].map(netstring).join(""))) {
    expect(await collect(handle.frames(netJson))).toEqual([{ a: 1 }, 42, [2], null]);
  }
});

test.each([
  ["bad", "{oops}", ""],
  ["short", '{"a":', "ends inside its json frame"],
  ["empty", "", "ends before its json frame"],
  ["blank", "  ", "ends before its json frame"],
  ["over-long", "[1][2]", "3 bytes behind"],
  ["followed by half a frame", "[1] [", "2 bytes behind"],
  ["followed by rubbish", "[1]}", "1 bytes behind"],
])("a payload that is %s is a recoverable bad frame", async (_, payload, reason) => {
  for (const handle of everyCut(["1", payload, "2"].map(netstring).join(""))) {
    expect(await handle.read(netJson)).toBe(1);
    const read = handle.read(netJson);
    await expect(read).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: true, offset: 4 });
    await expect(read).rejects.toThrow(reason);
    expect(await handle.read(netJson)).toBe(2);
  }
});

test("an error that the inner format could not get past alone is recoverable", async () => {
  const fields = within("line", struct({ a: "netstring", b: lengthPrefixed({ prefix: "decimal", maxFrameSize: 1 }) }));
  const handle = open(["1:a;1 b\n1:a,2 bb\n1:a,1 b\n"]);
  const errors: string[] = [];
  const frames = await collect(handle.frames(fields, { onBadFrame: (error) => errors.push(error.code) }));
  expect(errors).toEqual(["BAD_FRAME", "BAD_FRAME"]);
  expect(frames).toEqual([{ a: bytes("a"), b: bytes("b") }]);
});

test("the inner format never sees past the payload", async () => {
  const handle = open(["2:ab,0:,1:c,"]);
  expect((await collect(handle.frames(within("netstring", "rest")))).map(text)).toEqual(["ab", "", "c"]);
  expect(await open(["2:ab,\n"]).read(within("netstring", "line"))).toBe("ab");
});

test("each empty message is a payload of its own", async () => {
  const [near, far] = portPair();
  const messages = ["a", "", "", "b", ""];
  await near.writeAll("message", messages);
  await near.close();
  const frames = await collect(far.frames(within("message", struct({ all: "rest" }))));
  expect(frames.map(({ all }) => text(all))).toEqual(messages);
});

test("the outer format's own errors stay as they are", async () => {
  await expect(open(["3:[1];"]).read(netJson)).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: false });
  await expect(open(["3:[1"]).read(netJson)).rejects.toMatchObject({ code: "TRUNCATED" });
});

test("the smaller limit of the two holds, and a read's own wins", async () => {
  const limited = within(line({ maxFrameSize: 9 }), json({ maxFrameSize: 3 }));
  const handle = open(["[1,2]\n[3]\n[1,2,3,4,5]\n"]);
  await expect(handle.read(limited)).rejects.toMatchObject({ code: "FRAME_TOO_LARGE", limit: 3, recoverable: true });
  expect(await handle.read(limited)).toEqual([3]);
  expect(await handle.read(limited, { maxFrameSize: 20 })).toHaveLength(5);
});

test.each<[string, Codec<unknown, unknown>, unknown, string]>([
  ["bytes around text", within(lengthPrefixed({ prefix: "u8" }), json()), ["é"], '\x06["é"]'],
  ["a bare number in a line", within(line(), json()), -4.5, "-4.5\n"],
  ["bytes in a line", within(line(), chunk({ size: 2 })), bytes("é"), "é\n"],
  ["three layers", within("netstring", within("netstring", "json")), true, "7:4:true,,"],
])("writes and reads back %s", async (_, codec, value, wire) => {
  const [near, far] = pair();
  await near.write(codec, value);
  expect(text(await far.peek("raw"))).toBe(wire);
  expect(await far.read(codec)).toEqual(value);
});

test("refuses a value that either format cannot carry", async () => {
  const [near] = pair();
  await expect(near.write(netJson, undefined)).rejects.toMatchObject({ code: "ENCODE" });
  await expect(near.write(within("line", "raw"), hex("ff"))).rejects.toMatchObject({ code: "ENCODE" });
  await expect(near.write(within("line", "raw"), bytes("a\nb"))).rejects.toMatchObject({ code: "ENCODE" });
  expect(near.stats.framesWritten).toBe(0);
});

test("in messages, sends text as text and reads either kind", async () => {
  const [near, far] = portPair();
  const codec = within("message", "json");
  await near.write(codec, { é: 1 });
  await near.write(within("message", int({ type: "u8" })), 55);
  for (const message of ["", bytes("[1]"), "2"]) await near.write("message", message);
  await near.close();
  expect([await far.read("message"), await far.read("message")]).toEqual(['{"é":1}', bytes("7")]);
  await expect(far.read(codec)).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: true });
  expect(await collect(far.frames(codec))).toEqual([[1], 2]);
});

test("the inner format keeps its memory from frame to frame, but not from a peek", async () => {
  const COUNT = Symbol();
  const numbered: Codec<number, never> = {
    decoder: () => ({
      decode(input) {
        if (input.available === 0) return MORE;
        const count = ((input.recall(COUNT) as number | undefined) ?? 0) + 1;
        input.remember(COUNT, count);
        input.advance(input.available);
        return count;
      },
    }),
  };
  const codec = within("line", numbered);
  const handle = open(["a\nb\nc\n"]);
  expect(await handle.peek(codec)).toBe(1);
  expect(await collect(handle.frames(codec))).toEqual([1, 2, 3]);
});

describe("an offset that one payload's decoder remembers never turns up in another", () => {
  const record = struct({ type: "u8", data: "rest" });

  test("in messages that end with an empty field", async () => {
    const [near, far] = portPair();
    await near.writeAll("message", ["010a0b", "02", "03", "0405", "06"].map(hex));
    await near.close();
    expect((await collect(far.frames(within("message", record)))).map(({ type }) => type)).toEqual([1, 2, 3, 4, 6]);
  });

  test("in a frame that was put back", async () => {
    const codec = within("netstring", record);
    const handle = open(["1:a,"]);
    for (let round = 0; round < 3; round++) {
      expect(await handle.read(codec)).toEqual({ type: 97, data: bytes("") });
      handle.unread("1:a,");
    }
  });

  test("whatever the sizes, the nesting and what is put back", () => {
    const SEEN = Symbol();
    const watchful: Codec<number[], never> = {
      decoder: () => ({
        decode(input) {
          const seen = (input.recall(SEEN) as number[] | undefined) ?? [];
          const offsets = Array.from({ length: input.available + 1 }, (_, at) => input.position + at);
          input.remember(SEEN, [...seen, ...offsets]);
          input.advance(input.available);
          return offsets.filter((offset) => seen.includes(offset));
        },
      }),
    };
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.nat(3), fc.boolean())), fc.boolean(), (frames, isNested) => {
        const reader = new FrameReader();
        for (const [size, isPutBack] of frames) {
          reader[isPutBack ? "unread" : "push"](new Uint8Array(size));
          const inner = isNested ? within(chunk(size), watchful) : watchful;
          expect(reader.read(within(chunk(size), inner))).toEqual([]);
        }
      }),
    );
  });
});

test("a document that a payload leaves open is bad, and does not reach into the next", async () => {
  const wire = ["[{}", "[1]", "[2,3]", "[4]"].map(netstring).join("");
  expect(read(within("netstring", jsonArray()), bytes(wire))).toEqual([SKIPPED, 1, SKIPPED, 4]);
});

test("an event keeps the last id, and not the comment that ended the last payload", async () => {
  const [near, far] = portPair();
  await near.writeAll("message", ["id: 7\ndata: a\n\n: bye", "data: b\n\n"]);
  await near.close();
  expect(await collect(far.frames(within("message", sse())))).toMatchObject([{ data: "a" }, { data: "b", id: "7" }]);
});

test("a codec's name changes nothing that is written", () => {
  expect(text(encodeFrame(within("line", { ...json(), name: "event" }), 5))).toBe("5\n");
  expect(text(encodeFrame(within("line", map("json", { encode: Number })), "5"))).toBe("5\n");
  expect(text(encodeFrame(within("netstring", { ...line(), name: "json" }), "5"))).toBe("2:5\n,");
});

test("what frames a format survives within, map and struct", () => {
  expect(within("message", "line").framedBy).toBe("messages");
  expect(within("netstring", "rest").framedBy).toBe(netstringFormat().framedBy);
  expect(map("raw", { decode: text }).framedBy).toBe("chunks");
  expect(struct({ a: "u8", b: "rest" }).framedBy).toBe("end");
});

test("reads the lines of a UTF-16 file", async () => {
  const handle = open(Buffer.from('\ufeff["é"]\n2\n', "utf16le"));
  expect(await collect(handle.frames(within("line", "json")))).toEqual([["é"], 2]);
});

test("a peer's first payload cannot switch the later ones to UTF-16", async () => {
  const [near, far] = pair();
  const codec = within(chunk({ size: 4 }), "json");
  await far.write(hex("fffe3100 74727565"));
  await expect(near.read(codec)).rejects.toMatchObject({ code: "BAD_FRAME" });
  expect(await near.read(codec)).toBe(true);
});

test("misuse is a TypeError", async () => {
  expect(() => within("lien" as "line", "json")).toThrow(TypeError);
  const numbers = map("line", { decode: Number });
  // @ts-expect-error: the outer format gives no payload
  await expect(open(["1\n"]).read(within(numbers, "json"))).rejects.toThrow("bytes or a string");
});

test("types follow the inner format", () => {
  const schema = z.object({ id: z.number() });
  expectTypeOf(within(lengthPrefixed(), json({ schema }))).toExtend<Codec<{ id: number }, never>>();
  expectTypeOf(within("message", "line")).toEqualTypeOf<Codec<string>>();
  expectTypeOf(within(line(), "rest")).toEqualTypeOf<Codec<Bytes, Uint8Array | string>>();
});
