import { expectTypeOf } from "expect-type";
import { json, ndjson, open, route, within } from "framehandle";
import { contentLength } from "framehandle/protocols";
import { z } from "zod";
import { collect } from "../support/async.js";

const Command = z.discriminatedUnion("type", [
  z.object({ type: z.literal("move"), steps: z.number().int().default(1) }),
  z.object({ type: z.literal("say"), text: z.string().transform((text) => text.trim()) }),
]);
type Command = z.output<typeof Command>;

const INPUT = '{"type":"move"}\n{"type":"move","steps":"far"}\n{"type":"say","text":" hi ","extra":1}\n';
const GOOD = [
  { type: "move", steps: 1 },
  { type: "say", text: "hi" },
];

test.each(["json", "ndjson"] as const)("a schema types, converts and checks %s frames", async (format) => {
  const errors: Error[] = [];
  const frames = await collect(open([INPUT]).frames(format, { schema: Command, onBadFrame: (e) => errors.push(e) }));
  expectTypeOf(frames).toEqualTypeOf<Command[]>();
  expect(frames).toEqual(GOOD);
  expect(errors).toMatchObject([{ code: "BAD_FRAME", offset: 16, recoverable: true }]);
  expect(errors[0].message).toContain("steps");
});

test("the type and the check carry through within", async () => {
  const codec = within(contentLength(), json({ schema: Command }));
  const handle = open(["Content-Length: 2\r\n\r\n{}", 'Content-Length: 15\r\n\r\n{"type":"move"}']);
  await expect(handle.read(codec)).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: true });
  const command = await handle.read(codec);
  expectTypeOf(command).toEqualTypeOf<Command>();
  expect(command).toEqual(GOOD[0]);
});

test("route narrows each handler's message", async () => {
  const seen: (number | string)[] = [];
  await route(open([INPUT]).channel(ndjson({ schema: Command })), {
    handlers: { move: ({ steps }) => seen.push(steps), say: ({ text }) => seen.push(text) },
    onError: () => seen.push("refused"),
  });
  expect(seen).toEqual([1, "refused", "hi"]);
});

test("an asynchronous schema is refused as misuse", async () => {
  const schema = z.string().refine(async () => true);
  await expect(open(['"a"']).read("json", { schema })).rejects.toThrow(TypeError);
});
