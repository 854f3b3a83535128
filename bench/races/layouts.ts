import { Parser } from "binary-parser";
import { compose, lengthPrefixed, open, type Steps, struct, type Take } from "framehandle";
import { variant } from "framehandle/binary";
import { parse } from "pg-protocol";
import { type Contender, type Race, streamOf } from "../race.js";
import type { Tally } from "../tally.js";
import { texts, type Workload, workload } from "../workloads.js";

const RECORDS = 500_000;
const RECORD_SIZE = 13;
const ROWS = 100_000;

interface Reading {
  readonly id: number;
  readonly sensor: number;
  readonly kind: number;
  readonly level: number;
  readonly time: number;
}

const reading = struct({ id: "u32be", sensor: "u16be", kind: "u8", level: "i16le", time: "u32be" });
const readingParser = new Parser().uint32be("id").uint16be("sensor").uint8("kind").int16le("level").uint32be("time");
/** One call for all the records of a chunk is this peer's fastest use. */
const readingsParser = new Parser().array("records", { type: readingParser, readUntil: "eof" });

function readingOf(text: string): Reading {
  const id = Number(text);
  return { id, sensor: id % 65_536, kind: id % 256, level: (id % 2000) - 1000, time: 1_000_000 + 7 * id };
}

function countReading(tally: Tally, { id, sensor, kind, level, time }: Reading): void {
  tally.add(id + sensor + kind, level + time);
}

function readings(): Workload {
  const frame = (text: string): Uint8Array[] => {
    const { id, sensor, kind, level, time } = readingOf(text);
    const bytes = Buffer.alloc(RECORD_SIZE);
    bytes.writeUInt32BE(
      time,
      bytes.writeInt16LE(level, bytes.writeUInt8(kind, bytes.writeUInt16BE(sensor, bytes.writeUInt32BE(id)))),
    );
    return [bytes];
  };
  const ids = Array.from({ length: RECORDS }, (_, id) => String(id));
  return workload(ids, frame, (tally, text) => countReading(tally, readingOf(text)));
}

/** Gives each chunk's whole records, joining a record that two chunks share. */
async function* wholeRecords(work: Workload): AsyncGenerator<Buffer> {
  let left: Buffer = Buffer.alloc(0);
  for await (const chunk of streamOf(work) as AsyncIterable<Buffer>) {
    const bytes = left.length > 0 ? Buffer.concat([left, chunk]) : chunk;
    const whole = bytes.length - (bytes.length % RECORD_SIZE);
    left = bytes.subarray(whole);
    yield bytes.subarray(0, whole);
  }
}

function readByHand({ buffer, byteOffset, length }: Buffer): Reading[] {
  const view = new DataView(buffer, byteOffset, length);
  const records = [];
  for (let at = 0; at < length; at += RECORD_SIZE) {
    records.push({
      id: view.getUint32(at),
      sensor: view.getUint16(at + 4),
      kind: view.getUint8(at + 6),
      level: view.getInt16(at + 7, true),
      time: view.getUint32(at + 9),
    });
  }
  return records;
}

/** Makes an array of each chunk's records, as `batches` does. */
function inBatches(read: (bytes: Buffer) => Reading[]): Contender {
  return async (tally, work) => {
    for await (const bytes of wholeRecords(work)) for (const record of read(bytes)) countReading(tally, record);
  };
}

const structBatches: Contender = async (tally, work) => {
  for await (const batch of open(streamOf(work)).batches(reading))
    for (const record of batch) countReading(tally, record);
};

type Row = readonly (string | null)[];

/** Five columns of text, one of them NULL, which make a message of about 80 bytes. */
const rowOf = (text: string): Row => [String(text.length), text.slice(0, 12), null, "t", text];

function countRow(tally: Tally, row: Row): void {
  for (const column of row) if (column !== null) tally.text(column);
}

function rows(): Workload {
  const frame = (text: string): Uint8Array[] => {
    const int32 = (value: number): Buffer => Buffer.from(Int32Array.of(value).buffer).reverse();
    const columns = rowOf(text).flatMap((column) =>
      column === null ? [int32(-1)] : [int32(column.length), Buffer.from(column)],
    );
    const body = Buffer.concat([Uint8Array.of(0, 5), ...columns]);
    return [Buffer.from("D"), int32(body.length + 4), body];
  };
  return workload(texts(ROWS, 40), frame, (tally, text) => countRow(tally, rowOf(text)));
}

function* takeColumns(take: Take): Steps<Row> {
  const columns = [];
  for (let left = yield* take("i16be"); left > 0; left--) {
    const size = yield* take("i32be");
    columns.push(size < 0 ? null : yield* take("chunk", size, { encoding: "utf-8" }));
  }
  return columns;
}

const composedRow = compose(function* (take) {
  yield* take("u8");
  yield* take("i32be");
  return yield* takeColumns(take);
});

const message = variant({
  tag: "u8",
  body: lengthPrefixed({ adjust: -4 }),
  cases: { row: [0x44, compose(takeColumns)] },
});

const pgProtocol: Record<string, Contender> = {
  "pg-protocol": (tally, work) =>
    parse(streamOf(work), (row) => countRow(tally, (row as unknown as { fields: Row }).fields)),
};

export const LAYOUT_RACES: Race[] = [
  {
    title: "`struct` of five integers, `batches`",
    workload: readings,
    ours: structBatches,
    peers: { "a hand-written loop": inBatches(readByHand) },
  },
  {
    title: "`struct` of five integers, beside a generated parser",
    workload: readings,
    ours: structBatches,
    peers: { "binary-parser": inBatches((bytes) => (readingsParser.parse(bytes) as { records: Reading[] }).records) },
  },
  {
    title: "PostgreSQL rows by `compose`, `batches`",
    workload: rows,
    async ours(tally, work) {
      for await (const batch of open(streamOf(work)).batches(composedRow))
        for (const row of batch) countRow(tally, row);
    },
    peers: pgProtocol,
  },
  {
    title: "PostgreSQL rows by `compose` in a `variant`, `batches`",
    workload: rows,
    async ours(tally, work) {
      for await (const batch of open(streamOf(work)).batches(message))
        for (const { value } of batch) countRow(tally, value);
    },
    peers: pgProtocol,
  },
];
