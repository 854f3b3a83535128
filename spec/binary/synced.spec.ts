import { expectTypeOf } from "expect-type";
import fc from "fast-check";
import "../support/seeded.js";
import { crc32 } from "crc";
import { type Codec, encodeFrame, FrameReader, Handle, type HandleOptions, lengthPrefixed } from "framehandle";
import { MORE, type Receiver, struct, within } from "framehandle";
import { array, checksummed, synced } from "framehandle/binary";
import { collect } from "../support/async.js";
import { bytes, hex } from "../support/bytes.js";
import { expectBothWays, inPieces, join, read, readAll, SKIPPED, STUCK, sum } from "./reading.js";

const SYNC = hex("aa55");
const short = lengthPrefixed({ prefix: "u8" });
const codec = synced(SYNC, checksummed({ type: "u8", compute: sum, format: short }));
const FRAME = "aa55 01 07 08";
const SEVEN = hex("07");

function fed(options?: HandleOptions, messages = false) {
  let input!: Receiver;
  const handle = new Handle({ messages, start: (given) => void (input = given), destroy() {} }, options);
  return { handle, input };
}

test("noise is filler, and so is half a sync at the end", () => {
  expectBothWays(codec, SEVEN, FRAME);
  expect(read(codec, `00 aa aa ${FRAME} 55 ${FRAME} aa`)).toEqual([SEVEN, SEVEN]);
  expectBothWays(synced("$", "line"), "GP", "24 47500a");
});

test("a false sync is one error, and hides no frame", () => {
  expect(read(codec, `aa55 03 ${FRAME} ff`)).toEqual([SKIPPED, SEVEN]);
  expect(read(codec, `aa55 ff ${FRAME} ${FRAME}`)).toEqual([SKIPPED, SEVEN, SEVEN]);
  expect(read(codec, `${FRAME} aa55`)).toEqual([SEVEN, SKIPPED]);
  expect(read(synced("aa", "netstring"), bytes("aaa1:x,"))).toEqual([SKIPPED, bytes("x")]);
});

test("an oversize frame is not dropped, since its length may be noise", () => {
  expect(read(codec, `aa55 09 ${FRAME}`, { maxFrameSize: 8, open: true })).toEqual([SKIPPED, SEVEN]);
});

test("the limit is 64 KiB, unless the format or the reader sets one", () => {
  const wide = synced(SYNC, lengthPrefixed());
  expect(read(wide, "aa55 00010000", { open: true })).toEqual([]);
  expect(read(wide, "aa55 00010001", { open: true })).toEqual([SKIPPED]);
  expect(read(wide, "aa55 00010001", { open: true, maxFrameSize: 70_000 })).toEqual([]);
  expect(read(synced(SYNC, lengthPrefixed({ maxFrameSize: 3 })), "aa55 00000004", { open: true })).toEqual([SKIPPED]);
});

test("a format that checks no limit is given up too", () => {
  const greedy: Codec<number, never> = { decoder: () => ({ decode: (input) => input.more(1e9) }) };
  const wire = join(SYNC, new Uint8Array(400_000));
  const blank = join(bytes("$"), bytes(" ".repeat(400_000)), bytes("[1]$[2]"));
  for (const size of [1000, 1e6]) {
    expect(readAll(synced(SYNC, greedy), inPieces(wire, size), { open: true })).toEqual([SKIPPED]);
    expect(readAll(synced("$", "json"), inPieces(blank, size), { open: true })).toEqual([SKIPPED, [2]]);
  }
});

test("noise does not pile up", () => {
  const reader = new FrameReader();
  for (let count = 0; count < 50; count++) {
    reader.push(new Uint8Array(10_000).fill(0xaa));
    expect(reader.read(codec)).toBe(MORE);
  }
  expect(reader.buffered).toBeLessThan(40_000);
});

test("finds every frame in noise that is full of false syncs", () => {
  const guarded = synced(
    SYNC,
    checksummed({ type: "u32be", compute: (data) => crc32(Buffer.from(data)), format: short }),
  );
  const noise = fc.array(fc.oneof(fc.constant(SYNC), fc.uint8Array({ maxLength: 3 })), { maxLength: 6 });
  const stretch = fc.tuple(noise, noise).map(([before, inside]) => ({ before, payload: join(...inside) }));
  fc.assert(
    fc.property(fc.array(stretch, { maxLength: 12 }), fc.integer({ min: 1, max: 99 }), (stretches, size) => {
      const wire = join(...stretches.flatMap(({ before, payload }) => [...before, encodeFrame(guarded, payload)]));
      const frames = readAll(guarded, inPieces(wire, size)).filter((outcome) => outcome !== SKIPPED);
      expect(frames).toEqual(stretches.map(({ payload }) => payload));
    }),
  );
});

test("the frames after a false sync come before a failure", async () => {
  const { handle, input } = fed();
  const first = handle.read(codec);
  input.data(hex(`aa55 ff ${FRAME}`));
  input.fail(new Error("unplugged"));
  await expect(first).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: true, offset: 0 });
  expect(await handle.read(codec)).toEqual(SEVEN);
  await expect(handle.read(codec)).rejects.toMatchObject({ code: "TRANSPORT" });
});

test("a message boundary cuts no frame", async () => {
  const { handle, input } = fed({}, true);
  for (const piece of inPieces(hex(FRAME), 1)) input.data(piece);
  expect(await handle.read(codec)).toEqual(SEVEN);
});

describe("with fake timers", () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  test.each([true, false])("a silence cuts a frame and a sync, with a read waiting: %p", async (isWaiting) => {
    const { handle, input } = fed({ messageGap: 5 });
    const errors: number[] = [];
    const reading = () => collect(handle.frames(codec, { onBadFrame: ({ offset }) => errors.push(offset) }));
    const early = isWaiting ? reading() : undefined;
    for (const burst of ["aa55 01", "07 08", "aa", "55 01 07 08", `aa55 ff ${FRAME}`, "aa55"]) {
      input.data(hex(burst));
      await jest.advanceTimersByTimeAsync(10);
    }
    expect(errors).toEqual(isWaiting ? [0, 10, 18] : []);
    input.end();
    expect(await (early ?? reading())).toEqual([SEVEN]);
    expect(errors).toEqual([0, 10, 18]);
  });

  test("a timeout in a frame consumes nothing", async () => {
    const { handle, input } = fed();
    input.data(hex("00 aa55 01"));
    const late = expect(handle.read(codec, { timeout: 5 })).rejects.toMatchObject({ code: "TIMEOUT" });
    await jest.advanceTimersByTimeAsync(10);
    await late;
    input.data(hex("07 08"));
    expect(await handle.read(codec)).toEqual(SEVEN);
  });
});

test("works inside other formats, and around itself", () => {
  expect(read(within(short, codec), `07 00 ${FRAME} 00  02 aa55`)).toEqual([SEVEN, SKIPPED]);
  expect(read(within(codec, "u16be"), `${FRAME} aa55 02 0007 09`)).toEqual([SKIPPED, 7]);
  expect(read(struct({ id: "u8", data: codec }), `01 00 ${FRAME} 02 aa55 0001`)).toEqual([
    { id: 1, data: SEVEN },
    STUCK,
  ]);
  expect(read(array(codec, "rest"), `00 ${FRAME} 00 ${FRAME} 00 aa`)).toEqual([[SEVEN, SEVEN]]);
  expect(read(synced("$", codec), `00 24 00 ${FRAME} 24 aa55 0001 24 ${FRAME}`)).toEqual([SEVEN, SKIPPED, SEVEN]);
  expect(read(checksummed({ type: "u8", compute: sum, format: synced(SYNC, "u8") }), "07 aa55 02 01")).toEqual([2]);
});

test("misuse stays a TypeError or a RangeError", () => {
  expect(() => synced("", "u8")).toThrow(RangeError);
  expect(() => synced(0xaa as never, "u8")).toThrow(TypeError);
  expect(() => readAll(synced("$", "message"), [bytes("$a")])).toThrow(TypeError);
});

test("types follow the format", () => {
  expectTypeOf(synced("$", "line")).toEqualTypeOf<Codec<string>>();
});
