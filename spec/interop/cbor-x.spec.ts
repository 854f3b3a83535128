import { decode, encode } from "cbor-x";
import { lengthPrefixed, map, pair } from "framehandle";
import { collect } from "../support/async.js";
import { hex } from "../support/bytes.js";
import { failure, underEveryCut, written } from "../support/protocol-wire.js";

const cbor = map(lengthPrefixed({ prefix: "u8" }), {
  decode: (payload): unknown => decode(payload),
  encode: (value: unknown) => encode(value),
});

test("values that JSON cannot carry cross a connection", async () => {
  const values = [{ name: "世界", list: [1.5, null] }, 2n ** 70n, undefined, NaN, -Infinity, false];
  const [writer, reader] = pair();
  await writer.writeAll(cbor, [...values, new Date(86_400_000), hex("00ff")]);
  await writer.end();
  const read = await collect(reader.frames(cbor));
  expect(read.slice(0, -2)).toEqual(values);
  expect((read.at(-2) as Date).getTime()).toBe(86_400_000);
  expect([...(read.at(-1) as Uint8Array)]).toEqual([0, 255]);
});

test("the payload is plain CBOR", async () => {
  expect(await written(cbor, [1, "a"])).toEqual(hex("04 82 01 6161"));
});

test("a payload that is cut short or runs on costs only itself", async () => {
  expect(await underEveryCut(cbor, hex("02 8201  02 0101  04 82016161"))).toEqual([
    failure("BAD_FRAME", true),
    failure("BAD_FRAME", true),
    [1, "a"],
  ]);
});

test("a value that cbor-x refuses is an EncodeError", async () => {
  await expect(written(cbor, Symbol("no"))).rejects.toMatchObject({ code: "ENCODE" });
});
