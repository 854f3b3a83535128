import { hex } from "../../support/bytes.js";
import { each, END, expectReads, fromFile, refused, stuck, TRUNCATED, writes, written } from "../../support/framing.js";

const FIXED = [8, 16, 24, 32, 64].flatMap((bits) =>
  ["u", "i"].flatMap((sign) => (bits === 8 ? [""] : ["be", "le"]).map((order) => ({ bits, sign, order }))),
);

test.each(FIXED)("$sign $bits $order over its whole range", async ({ bits, sign, order }) => {
  const type = `${sign}${bits}${order}`;
  const least = sign === "i" ? -(1n << BigInt(bits - 1)) : 0n;
  const most = least + (1n << BigInt(bits)) - 1n;
  for (const value of [least, least / 3n, 0n, 1n, most / 7n, most]) {
    const wire = hex(
      BigInt.asUintN(bits, value)
        .toString(16)
        .padStart(bits / 4, "0"),
    );
    if (order === "le") wire.reverse();
    expect(await written("int", { type }, value)).toEqual(wire);
    if (Number.isSafeInteger(Number(value))) expect(await written("int", { type }, Number(value))).toEqual(wire);
    await expectReads("file", wire, each("int", { type }, bits === 64 ? value : Number(value), END));
    await expectReads("file", wire, each("int", { type, bigint: true }, value));
  }
  for (const value of [least - 1n, most + 1n]) expect(await written("int", { type }, value)).toEqual(refused("fit"));
});

test.each([
  [0n, "00", "00"],
  [127n, "7f", "7f"],
  [128n, "8001", "8100"],
  [624_485n, "e58e26", "a68e65"],
  [2n ** 32n, "8080808010", "9080808000"],
  [2n ** 53n - 1n, "ffffffffffffff0f", "8fffffffffffff7f"],
  [2n ** 64n - 1n, "ffffffffffffffffff01", "81ffffffffffffffff7f"],
])("%s in base 128", async (value, varint, ber) => {
  for (const [type, digits] of Object.entries({ varint, ber })) {
    expect(await written("int", { type, bigint: true }, value)).toEqual(hex(digits));
    await expectReads("file", hex(digits), each("int", { type, bigint: true }, value, END));
    const isSafe = value < 2n ** 53n;
    await expectReads("file", hex(digits), each("int", { type }, isSafe ? Number(value) : stuck("`bigint: true`")));
    expect(await written("int", { type }, Number(value))).toEqual(isSafe ? hex(digits) : refused("safe integer"));
  }
});

const big = (type: string, ...expected: unknown[]) => each("int", { type, bigint: true }, ...expected);

fromFile("half an integer", hex("010203"), each("int", { type: "u32le" }, TRUNCATED));
fromFile("a padded varint", hex("8180808080808080 8000"), each("int", { type: "varint" }, 1, END));
fromFile("2^53 is past a number", hex("8080808080808010"), each("int", { type: "varint" }, stuck("2^53")));
fromFile("a varint has 64 bits", hex("ffffffffffffffffff02"), big("varint", stuck("64 bits")));
fromFile(
  "a BER integer has 10 bytes",
  hex(`${"ff".repeat(9)}7f${"80".repeat(10)}`),
  big("ber", 2n ** 70n - 1n, stuck()),
);

writes("int", [
  ["a negative number in 64 bits", { type: "i64be" }, -2, hex("fffffffffffffffe")],
  ["no fraction", { type: "u8" }, 1.5, refused("safe integer")],
  ["no NaN", { type: "u8" }, NaN, refused()],
  ["no string", { type: "u8" }, "1", refused()],
  ["no rounded number", { type: "u64be" }, 2 ** 60, refused("safe integer")],
  ["no negative varint", { type: "varint" }, -1, refused("fit")],
  ["no big varint unasked", { type: "varint" }, 2n ** 53n, refused("`bigint: true`")],
  ["no varint past 64 bits", { type: "varint", bigint: true }, 2n ** 64n, refused("fit")],
  ["no BER integer past 10 bytes", { type: "ber", bigint: true }, 2n ** 70n, refused("fit")],
]);
