import { expectTypeOf } from "expect-type";
import { type Codec, int, json, line, netstring, open, pair, struct } from "framehandle";
import { collect } from "../support/async.js";
import { hex, text } from "../support/bytes.js";
import { everyCut } from "../support/feeding.js";

const record = struct({
  id: int({ type: "u16be" }),
  name: netstring({ encoding: "utf-8" }),
  more: struct({ note: "line" }),
});
const value = { id: 258, name: "é", more: { note: "x" } };
const wire = "0102 323ac3a92c 780a";

test("reads fields in order, however the input is cut", async () => {
  for (const handle of everyCut(hex(wire + wire))) expect(await collect(handle.frames(record))).toEqual([value, value]);
});

test("writes fields in its own order, and leaves out others", async () => {
  const [near, far] = pair();
  const shuffled = { more: value.more, extra: 1, name: "é", id: 258 };
  await near.write(record, shuffled);
  expect(await far.read("raw")).toEqual(hex(wire));
});

test("takes all fields or none", async () => {
  const short = open(hex("0102"));
  await expect(short.read(record)).rejects.toMatchObject({ code: "TRUNCATED", partial: hex("0102") });
  const bad = open(hex("0102 313aff2c 780a"));
  await expect(bad.read(record)).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: false });
  await expect(bad.read(record)).rejects.toThrow("struct");
  expect([short.position, bad.position]).toEqual([0, 0]);
});

test("a field's limit bounds that field, and the frame limit all of them", async () => {
  const codec = struct({ a: line({ maxFrameSize: 2 }), b: "line" });
  expect(await open(["ab\ncdef\n"]).read(codec)).toEqual({ a: "ab", b: "cdef" });
  await expect(open(["abc\nd\n"]).read(codec)).rejects.toMatchObject({ code: "FRAME_TOO_LARGE", limit: 2 });
  await expect(open(["ab\ncdef\n"]).read(codec, { maxFrameSize: 5 })).rejects.toMatchObject({ limit: 5 });
});

test("names the field that cannot be written, and sends nothing", async () => {
  const [near] = pair();
  await expect(near.write(record, { ...value, id: 70_000 })).rejects.toThrow('field "id"');
  await expect(near.write(record, { id: 1 } as never)).rejects.toThrow('field "name"');
  await expect(near.write(record, null as never)).rejects.toMatchObject({ code: "ENCODE" });
  expect(near.stats.framesWritten).toBe(0);
});

test('a field named "__proto__" is a field like any other', async () => {
  const codec = struct({ ["__proto__"]: json() });
  const read = await open(['{"admin":true}']).read(codec);
  expect(Object.getPrototypeOf(read)).toBe(Object.prototype);
  expect(Object.entries(read)).toEqual([["__proto__", { admin: true }]]);
  const [near, far] = pair();
  await near.write(codec, read);
  expect(text(await far.read("raw"))).toBe('{"admin":true}');
  await expect(near.write(codec, {} as never)).rejects.toMatchObject({ code: "ENCODE" });
});

test("is only read if one of its fields is", async () => {
  const codec = struct({ a: { decoder: () => line().decoder() } });
  await expect(pair()[0].write(codec, { a: "x" })).rejects.toThrow("no encoder");
});

test.each([[null], [["line"]], [{ a: "lien" }], [{ a: line }]])("refuses %p as its fields", (fields) => {
  expect(() => struct(fields as never)).toThrow(TypeError);
});

test("types follow the fields", () => {
  expectTypeOf(() => open([]).read(record)).returns.resolves.toEqualTypeOf<typeof value>();
  expectTypeOf(struct({ a: "line" })).toEqualTypeOf<Codec<{ a: string }, { readonly a: string }>>();
  // @ts-expect-error: a field is missing
  expectTypeOf(() => pair()[0].write(record, { id: 1 })).toBeFunction();
});
