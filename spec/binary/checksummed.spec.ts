import { expectTypeOf } from "expect-type";
import { type Bytes, type Codec, decodeFrame, encodeFrame, json, lengthPrefixed, struct, within } from "framehandle";
import { checksummed, cobs, slip } from "framehandle/binary";
import { packet } from "framehandle/protocols";
import { bytes, hex } from "../support/bytes.js";
import { CUT, DROPPED, expectBothWays, expectRefused, join, read, SKIPPED, STUCK, sum, TOO_LARGE } from "./reading.js";

const SUM = { type: "u8", compute: sum } as const;
const short = lengthPrefixed({ prefix: "u8" });

describe("after a format", () => {
  const codec = checksummed({ ...SUM, format: short });

  test("the checksum covers the wire bytes", () => {
    expectBothWays(codec, hex("0708"), "02 0708 11");
    expectBothWays(checksummed({ type: "varint", compute: sum, format: "u8" }), 200, "c8 c801");
    expectBothWays(checksummed({ type: "u64le", compute: sum, format: "u8" }), 7, "07 0700000000000000");
    expectBothWays(checksummed({ type: "u8", compute: () => 1n, format: "u8" }), 7, "07 01");
    expectBothWays(checksummed({ ...SUM, format: slip() }), hex("c0"), "c0 dbdc c0 37");
    expectBothWays(checksummed({ ...SUM, format: codec }), hex("07"), "01 07 08 10");
  });

  test("filler before the frame is left out", () => {
    const frame = encodeFrame(checksummed({ ...SUM, format: "json" }), [1]);
    const wire = join(bytes(" \n"), frame, bytes(" ".repeat(50)), frame, bytes(" "));
    expect(read(checksummed({ ...SUM, format: struct({ a: "json" }) }), wire)).toEqual([{ a: [1] }, { a: [1] }]);
  });

  test("a mismatch costs only its frame, and a missing checksum is truncated", () => {
    expect(read(codec, "01 07 09  01 07 08  01 07")).toEqual([SKIPPED, hex("07"), CUT]);
    expect(() => decodeFrame(codec, hex("010709"))).toThrow("its checksum is 9, but `compute` gives 8");
  });

  test("a bad frame is skipped with its checksum", () => {
    const text = checksummed({ ...SUM, format: within(short, json()) });
    expect(read(text, "01 78 79  01 78 00  01 31 32")).toEqual([SKIPPED, SKIPPED, 1]);
    expect(() => decodeFrame(text, hex("017800"))).toThrow("its checksum is 0");
    expect(read(checksummed({ ...SUM, format: "netstring" }), "78")).toEqual([STUCK]);
  });

  test.each<[string, Codec<unknown, Uint8Array>]>([
    ["a length", short],
    ["a search", slip()],
    ["another checksum", codec],
  ])("an oversize frame that is dropped by %s takes its checksum along", (_, format) => {
    const wide = checksummed({ type: "u16be", compute: sum, format });
    const wire = join(encodeFrame(wide, hex("010203")), encodeFrame(wide, hex("0102")));
    expect(read(wide, wire, { maxFrameSize: 2 })).toEqual([DROPPED, hex("0102")]);
  });

  test("an oversize frame takes along a checksum of any length, even a bad one", () => {
    const varying = checksummed({ type: "varint", compute: sum, format: short });
    const wire = `02 0708 ${"ff".repeat(11)} 01  02 0708 11  01 07 08`;
    expect(read(varying, wire, { maxFrameSize: 1 })).toEqual([DROPPED, DROPPED, hex("07")]);
  });

  test("it has its format's limit", () => {
    const limited = checksummed({ ...SUM, format: packet({ header: { id: "u8" }, prefix: "u8", maxFrameSize: 1 }) });
    expect(read(limited, "01 02 0000 03  01 01 00 02")).toEqual([DROPPED, { id: 1, payload: hex("00") }]);
  });
});

describe("at the end of the input", () => {
  const codec = within(cobs(), checksummed(SUM));

  test("the checksum covers all before it", () => {
    expectBothWays(codec, hex("0102"), "04 010203 00");
    expectBothWays(codec, hex(""), "01 01 00");
    const record = within(
      short,
      checksummed({ type: "u16le", compute: sum, payload: struct({ id: "u8", data: "rest" }) }),
    );
    expectBothWays(record, { id: 1, data: hex("") }, "03 01 0100");
    expect(read(checksummed(SUM), "010203")).toEqual([hex("0102")]);
  });

  test("a mismatch, a bad payload and a frame too short for the checksum are recoverable", () => {
    expect(read(codec, "04 010204 00  01 00  04 010203 00")).toEqual([SKIPPED, SKIPPED, hex("0102")]);
    expect(read(checksummed({ ...SUM, payload: "u8" }), "010203")).toEqual([SKIPPED]);
    expect(read(checksummed({ type: "u16be", compute: sum }), "01")).toEqual([CUT]);
  });

  test("the payload is not read unless the checksum holds", () => {
    const parse = jest.fn();
    expect(read(checksummed({ ...SUM, payload: json({ parse }) }), "3100")).toEqual([SKIPPED]);
    expect(parse).not.toHaveBeenCalled();
  });

  test("the limit leaves the checksum out", () => {
    expect(read(checksummed(SUM), "010203", { maxFrameSize: 2 })).toEqual([hex("0102")]);
    expect(read(checksummed(SUM), "01020306", { maxFrameSize: 2, open: true })).toEqual([TOO_LARGE]);
  });
});

test("a throw in `compute` is a bad frame, and a result that is no integer is misuse", () => {
  const throwing = checksummed({ type: "u8", compute: (data) => 1n / BigInt(data[0]), format: "u8" });
  expect(read(throwing, "0000 0101")).toEqual([SKIPPED, 1]);
  expectRefused(throwing, 0, "zero");
  expectRefused(checksummed({ type: "u8", compute: () => 256 }), "a", "256");
  expect(() => decodeFrame(checksummed({ type: "u8", compute: () => "1" as never }), "a")).toThrow(TypeError);
});

test("refuses a bad declaration", () => {
  for (const type of ["f32be", "varint"])
    expect(() => checksummed({ ...SUM, type: type as never })).toThrow(RangeError);
  for (const options of [undefined, { type: "u8" }, { compute: sum }, { ...SUM, format: "u8", payload: "u8" }]) {
    expect(() => checksummed(options as never)).toThrow(TypeError);
  }
});

test("types follow the format or the payload", () => {
  expectTypeOf(checksummed({ ...SUM, format: "line" })).toEqualTypeOf<Codec<string>>();
  expectTypeOf(checksummed({ ...SUM, payload: "line" })).toEqualTypeOf<Codec<string>>();
  expectTypeOf(checksummed(SUM)).toEqualTypeOf<Codec<Bytes, Uint8Array | string>>();
});
