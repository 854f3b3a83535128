import { lengthPrefixed, map } from "framehandle";
import { parse, Reader, Writer } from "protobufjs";
import { hex } from "../support/bytes.js";
import { failure, outcomes, piecesOf, written } from "../support/protocol-wire.js";

const Reading = parse(
  'syntax = "proto3"; message Reading { string sensor = 1; repeated sint32 values = 2; }',
).root.lookupType("Reading");

const readings = map(lengthPrefixed({ prefix: "varint" }), {
  decode: (payload): object => Reading.toObject(Reading.decode(payload)),
  encode: (value: object) => Reading.encode(value).finish(),
});

// Their lengths take one, two and three bytes, and one message is empty.
const VALUES = [{ sensor: "température", values: [-1, 0, 300] }, {}, { sensor: "x".repeat(200) }];
const LARGE = { sensor: "é".repeat(10_000) };

function delimited(values: object[]): Uint8Array {
  return Buffer.concat(values.map((value) => Reading.encodeDelimited(value, Writer.create()).finish()));
}

test.each([1, 7, 65_536])("reads what encodeDelimited wrote, in chunks of %d", async (size) => {
  expect(await outcomes(readings, piecesOf(delimited([...VALUES, LARGE]), size))).toEqual([...VALUES, LARGE]);
});

test("writes what decodeDelimited reads", async () => {
  const reader = Reader.create(await written(readings, ...VALUES, LARGE));
  const values: object[] = [];
  while (reader.pos < reader.len) values.push(Reading.toObject(Reading.decodeDelimited(reader)));
  expect(values).toEqual([...VALUES, LARGE]);
});

test("a message that protobufjs refuses costs only itself", async () => {
  expect(await outcomes(readings, [hex("02 1280"), delimited(VALUES)])).toEqual([
    failure("BAD_FRAME", true),
    ...VALUES,
  ]);
});
