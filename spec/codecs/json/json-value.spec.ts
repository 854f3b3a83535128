import { inspect } from "node:util";
import { type Codec, json, type JsonValueOptions, ndjson, open, pair } from "framehandle";
import { z } from "zod";
import { hex } from "../../support/bytes.js";
import {
  each,
  END,
  failure,
  fromConnection,
  fromFile,
  join,
  refused,
  skipped,
  stuck,
  utf16le,
  writes,
} from "../../support/framing.js";

const Point = z.object({
  x: z.number(),
  label: z
    .string()
    .transform((text) => text.length)
    .optional(),
});

describe.each(["json", "ndjson"] as const)("%s", (format) => {
  const joined = '\ufeff{"a":1}\n\ufeff\ufeff2\r\n\ufeff\n"\ufeff"\n \ufeff[3]\ufeff';
  const values = each(format, {}, { a: 1 }, 2, "\ufeff", [3], END);
  fromFile("files that were joined have byte order marks between values", joined, values);
  fromFile("in UTF-16 too", utf16le(joined), values);
  fromConnection("and on a connection", joined, values);

  const end = format === "json" ? "" : "\n";
  writes(format, [
    [
      "what `writeSchema` accepts, as it was given",
      { writeSchema: Point },
      { x: 1, label: "a" },
      `{"x":1,"label":"a"}${end}`,
    ],
    ["nothing that it refuses", { writeSchema: Point }, { x: "1" }, refused("`writeSchema` refuses it: x: ")],
    ["whatever `schema` would say", { schema: Point }, [1], `[1]${end}`],
  ]);
  fromFile("`writeSchema` checks no read", "[1]\n", each(format, { writeSchema: Point }, [1], END));

  test("a channel checks what it writes", async () => {
    const [near, far] = pair();
    const channel = near.channel(format, { writeSchema: Point });
    await expect(channel.write({ x: "1" } as never)).rejects.toMatchObject({ cause: [{ path: ["x"] }] });
    await channel.write({ x: 1 });
    expect(await far.read(format)).toEqual({ x: 1 });
  });

  test.each([
    ["JSON.parse", {}, "[\x1b[2J]]\n"],
    ["a schema", { schema: z.strictObject({}) }, '{"\\u001b[2J":1}\n'],
    [
      "a parser that throws",
      { parse: (text: string) => z.strictObject({}).parse(JSON.parse(text)) },
      '{"\\u202e[2J":1}\n',
    ],
  ])("an error from %s prints no control character of the peer's", async (_from, options, wire) => {
    const error = (await open([wire])
      .read(format, options)
      .catch((error: unknown) => error)) as Error;
    const causes = [error.cause].flat() as Error[];
    const printed = [inspect(error), ...causes.map(({ message, stack }) => `${message}${stack}`)].join();
    expect(printed).toContain("[2J");
    expect(printed).not.toMatch(/[^\n -~]/);
  });
});

test.each<[(options: JsonValueOptions) => Codec<unknown>]>([[json], [ndjson]])(
  "`writeSchema` must be a synchronous schema",
  async (make) => {
    expect(() => make({ writeSchema: {} as never })).toThrow("`writeSchema` to be a Standard Schema");
    const writeSchema = z.number().refine(() => Promise.resolve(true));
    await expect(pair()[0].write(make({ writeSchema }), 1)).rejects.toThrow("`writeSchema` to be synchronous");
  },
);

fromFile("a mark ends a number", "1\ufeff2", each("json", {}, 1, 2, END));
fromFile("half a mark starts no value", join("[]", hex("efbb"), "[]"), each("json", {}, [], stuck("`encoding`")));
fromFile("in latin1 there are no marks", "[]\ufeff[]", each("json", { encoding: "latin1" }, [], stuck()));

describe("ndjson names jsonArray for a file that is one array", () => {
  const records = [{ x: 1 }, { x: 2 }];
  const tooLarge = failure("FrameTooLargeError", { recoverable: true, message: "`jsonArray`" });
  fromFile("pretty-printed", JSON.stringify(records, null, 2), each("ndjson", {}, skipped("`jsonArray`")));
  fromFile("an element a line", '[{"x":1},\r\n{"x":2}]', each("ndjson", {}, skipped("`jsonArray`")));
  fromFile("on one oversize line", `\ufeff ${JSON.stringify(records)}`, each("ndjson", { maxFrameSize: 9 }, tooLarge));
  fromFile(
    "on one line that a schema refuses",
    JSON.stringify(records),
    each("ndjson", { schema: Point }, skipped("`jsonArray`")),
  );

  test("but not for an object", async () => {
    await expect(open(['{"x":[1,2,3]}']).read("ndjson", { maxFrameSize: 9 })).rejects.toThrow(/allows$/);
  });
});
