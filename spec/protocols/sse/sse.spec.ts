import fc from "fast-check";
import "../../support/seeded.js";
import { lengthPrefixed, message, open, pair, within } from "framehandle";
import { sse, type SseEvent, type SseEventInit } from "framehandle/protocols";
import { checkCodec } from "framehandle/testing";
import { collect, isPending, until } from "../../support/async.js";
import { bytes, text } from "../../support/bytes.js";
import { failure, latin1, outcomes, piecesOf, underEveryCut, written } from "../../support/protocol-wire.js";

const event = (data: string, rest?: Partial<SseEvent>) => ({
  event: "message",
  data,
  id: "",
  retry: undefined,
  ...rest,
});

/** The standard's rules, applied to a whole stream in the plainest way. */
function interpret(stream: Uint8Array): SseEvent[] {
  const events: SseEvent[] = [];
  const state: Pick<SseEvent, "id" | "retry"> = { id: "", retry: undefined };
  let [type, data] = ["", ""];
  const lines = new TextDecoder().decode(stream).split(/\r\n|\r|\n/);
  for (const line of lines.slice(0, -1)) {
    const [, name, value] = /^([^:]*)(?:: ?)?(.*)$/s.exec(line)!;
    if (name === "event") type = value;
    if (name === "data") data += `${value}\n`;
    if (name === "id" && !value.includes("\0")) state.id = value;
    if (name === "retry" && /^\d+$/.test(value)) state.retry = Number(value);
    if (line !== "") continue;
    if (data !== "") events.push({ event: type || "message", data: data.slice(0, -1), ...state });
    [type, data] = ["", ""];
  }
  return events;
}

describe("reading", () => {
  const RULES: [string, string, unknown[]][] = [
    ["all fields", "event: up\nid: 7\nretry: 50\ndata: x\n\n", [event("x", { event: "up", id: "7", retry: 50 })]],
    ["data lines are joined", "data: a\ndata\ndata: b\n\n", [event("a\n\nb")]],
    ["one space is dropped", "data:a\n\ndata:  b \n\ndata:\tc: d\n\n", [event("a"), event(" b "), event("\tc: d")]],
    ["empty data is an event", "data\n\ndata:\n\ndata: \n\n", [event(""), event(""), event("")]],
    ["comments are ignored", ": hi\n\n:\ndata: a\n:data: b\n\n: bye\n", [event("a")]],
    ["names match exactly", "Data: a\ndata : b\ndatas: c\n data: d\ndat\ni\ndata: e\n\n", [event("e")]],
    ["a type lasts one event", "event: a\n\ndata: 1\n\nevent: b\nevent\ndata: 2\n\n", [event("1"), event("2")]],
    [
      "an id lasts until the next",
      "id: 1\n\ndata: a\n\nid: 2\0\ndata: b\n\ndata: c\nid\n\n",
      [event("a", { id: "1" }), event("b", { id: "1" }), event("c")],
    ],
    [
      "retry takes digits only",
      "retry: 010\n\nretry: -1\nretry: 1.5\nretry:  2\nretry\ndata: a\n\n",
      [event("a", { retry: 10 })],
    ],
    ["one byte order mark is dropped", "\ufeffdata: \ufeffa\n\n\ufeffdata: b\n\n", [event("\ufeffa")]],
    ["a second one is not", "\ufeff\ufeffdata: a\n\ndata: b\n\n", [event("b")]],
    ["only CR and LF end a line", "data: é\u2028😀\x85\v\n\n", [event("é\u2028😀\x85\v")]],
    ["an unfinished comment is a clean end", "data: a\n\n: by", [event("a")]],
  ];

  describe.each(["\n", "\r\n", "\r"])("with lines that end in %j", (eol) => {
    test.each(RULES)("%s", async (_, stream, events) => {
      expect(await underEveryCut(sse(), stream.replaceAll("\n", eol))).toStrictEqual(events);
    });
  });

  test("bad UTF-8 is replaced", async () => {
    expect(await underEveryCut(sse(), latin1("data: \xff\xe2\x82\ndata: \xc3\xa9\n\n"))).toEqual([
      event("\ufffd\ufffd\né"),
    ]);
  });

  test.each(["data: a", "data: a\n", "data: a\r", "data: a\r\n", "id: 1\n", "da"])(
    "an end after %j is a truncation, and no event",
    async (stream) => {
      expect(await underEveryCut(sse(), stream)).toEqual([failure("TRUNCATED", false)]);
    },
  );

  test("generated streams are read as the rules say, under any cut", async () => {
    const words = [
      "data",
      "data: ",
      "event:",
      "id: ",
      "retry: ",
      ":",
      " ",
      "1",
      "x",
      "\0",
      "\xc3\xa9",
      "\xf0\x9f",
      "\x80",
    ];
    const part = fc.oneof(
      { weight: 8, arbitrary: fc.constantFrom(...words, "\xf0\x9f\x98\x80", "\xef\xbb\xbf") },
      { weight: 6, arbitrary: fc.constantFrom("\n", "\r", "\r\n", "\ndata:") },
      { weight: 1, arbitrary: fc.nat(200).map((size) => "\xe2\x82\xacy".repeat(size)) },
    );
    const parts = fc.array(part, { maxLength: 300, size: "max" });
    await fc.assert(
      fc.asyncProperty(parts, fc.constantFrom(3, 17, 256, 1000, 1e6), async (chosen, size) => {
        const stream = latin1(`${chosen.join("")}\n\n`);
        expect(await outcomes(sse(), piecesOf(stream, size))).toEqual(interpret(stream));
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  test("so are long runs of ordinary events with an odd line here and there", async () => {
    const line = fc.oneof(
      {
        weight: 9,
        arbitrary: fc.constantFrom(
          "data: text\n",
          "data: \n",
          "event: up",
          "event: uq",
          "event: upé",
          "event: ",
          "id: 12",
          "id: ",
        ),
      },
      {
        weight: 1,
        arbitrary: fc.constantFrom(
          "data:x",
          "data",
          "dat",
          "id: 1\0",
          "id:",
          "retry: 5",
          "data: é\x7f",
          "",
          ": hi",
          "data: a\r",
          "\r",
        ),
      },
    );
    await fc.assert(
      fc.asyncProperty(
        fc.array(line, { maxLength: 500, size: "max" }),
        fc.nat(3000),
        fc.constantFrom("\n", "\r\n"),
        async (lines, size, eol) => {
          const stream = bytes(`${lines.join("\n")}\n\n`.replaceAll("\n", eol));
          expect(await outcomes(sse(), piecesOf(stream, size + 20))).toEqual(interpret(stream));
        },
      ),
      { seed: 1, numRuns: 100 },
    );
  });

  test("the events of a run are plain objects", async () => {
    const events = await collect(open(["data: a\n\n".repeat(100)]).frames(sse()));
    expect(events).toStrictEqual(Array.from({ length: 100 }, () => event("a")));
  });

  test("a line may be longer than any block or chunk", async () => {
    const data = "aé😀".repeat(30_000);
    for (const size of [61, 1e6]) {
      const pieces = piecesOf(bytes(`data: ${data}\n\ndata: b\n\n`), size);
      expect(await outcomes(sse(), pieces)).toEqual([event(data), event("b")]);
    }
  });

  test.each(["data: a\r\r", "data: a\n\r", "data: a\r\n\r\n"])("%j needs no further byte", async (stream) => {
    const [server, client] = pair();
    await server.write(stream);
    expect(await client.read(sse())).toEqual(event("a"));
  });

  test("the next format starts behind a final CRLF, wherever it was cut", async () => {
    const [server, client] = pair();
    const reads = Promise.all([client.read(sse()), client.read("line")]);
    await server.write("data: a\r\n\r");
    await until(() => client.stats.bytesRead > 0);
    await server.write("\nplain\n");
    expect(await reads).toEqual([event("a"), "plain"]);
  });
});

describe("the last id and retry", () => {
  test("belong to the handle, not to the codec", async () => {
    const codec = sse();
    const first = open(["id: 1\nretry: 5\ndata: a\n\nplain\ndata: b\n\n"]);
    await first.read(codec);
    expect(await open(["data: c\n\n"]).read(codec)).toEqual(event("c"));
    expect(await first.read("line")).toBe("plain");
    expect(await first.read(sse())).toEqual(event("b", { id: "1", retry: 5 }));
  });

  test("are not changed by a peek", async () => {
    const handle = open(["id: 1\nretry: 5\ndata: a\n\n"]);
    expect(await handle.peek(sse())).toEqual(event("a", { id: "1", retry: 5 }));
    handle.unread("data: b\n\n");
    expect(await collect(handle.frames(sse()))).toEqual([event("b"), event("a", { id: "1", retry: 5 })]);
  });
});

describe("options", () => {
  test("`lastEventId` holds until the stream sets or clears the id", async () => {
    expect(await underEveryCut(sse({ lastEventId: "7" }), "data: a\n\ndata: b\n\nid\ndata: c\n\ndata: d\n\n")).toEqual([
      event("a", { id: "7" }),
      event("b", { id: "7" }),
      event("c"),
      event("d"),
    ]);
  });

  test.each(["", "\n", "\r", "\r\n", "\n: bye", "\nda", "\n\n", "\r\n\r", "\n\nid: 2", "\n\nda", "\n\n: bye"])(
    "`unterminated` delivers a last event that ends in %j",
    async (end) => {
      const events = await underEveryCut(sse({ unterminated: "deliver" }), `data: a\n\nid: 1\ndata: b${end}`);
      expect(events).toEqual([event("a"), event("b", { id: "1" })]);
    },
  );

  test("`unterminated` delivers nothing at a failure", async () => {
    async function* cut() {
      yield "data: a\n";
      throw new Error("reset");
    }
    await expect(open(cut()).read(sse({ unterminated: "deliver" }))).rejects.toMatchObject({ code: "TRANSPORT" });
  });
});

test("an unfinished comment ends with its payload", async () => {
  const { port1, port2 } = new MessageChannel();
  const [near, far] = [open(port1), open(port2)];
  for (const outer of [message(), lengthPrefixed()]) {
    for (const data of "ab") await near.write(outer, `data: ${data}\n\n: bye`);
    for (const data of "ab") expect(await far.read(within(outer, sse()))).toEqual(event(data));
  }
  await Promise.all([near.close(), far.close()]);
});

describe("filler", () => {
  test.each([": ping\n", "\r\n", "unknown: field\n", "event: ping\nid: 9\n\n", "retry: 9\n", ": no line end "])(
    "%j does not pile up, and survives a timeout",
    async (filler) => {
      const [server, client] = pair({ maxFrameSize: 100 });
      const cancel = new AbortController();
      const waiting = client.read(sse(), { signal: cancel.signal }).catch(() => "aborted");
      const burst = filler.repeat(20_000 / filler.length);
      for (let round = 0; round < 20; round++) await server.write(burst);
      await until(() => client.stats.bytesRead === 20 * burst.length);
      // The handle may be resting, for other work to run, with the last bursts still unread.
      expect(await isPending(waiting)).toBe(true);
      expect(client.buffered).toBeLessThan(20_000);
      cancel.abort();
      expect(await waiting).toBe("aborted");
      await server.write(`${filler.endsWith("\n") ? "" : "data: still the comment\n"}data: a\n\n`);
      const [id, retry] = [filler.includes("id") ? "9" : "", filler.includes("retry") ? 9 : undefined];
      expect(await client.read(sse())).toEqual(event("a", { id, retry }));
    },
  );
});

describe("the frame limit", () => {
  test.each(["\n", "\r\n", "\r"])("drops an oversize event whose lines end in %j, with its id", async (eol) => {
    const stream = ": a comment is not counted\ndata: 1234\n\nid: 1\ndata: 12345\ndata: 6\n\ndata: b\n\n";
    expect(await underEveryCut(sse({ maxFrameSize: 10 }), stream.replaceAll("\n", eol))).toEqual([
      event("1234"),
      failure("FRAME_TOO_LARGE", true),
      event("b"),
    ]);
  });

  test("holds for an event among ordinary ones", async () => {
    expect(await underEveryCut(sse({ maxFrameSize: 8 }), "data: 1\n\ndata: 12\n\ndata: 123\n\n")).toEqual([
      event("1"),
      event("12"),
      failure("FRAME_TOO_LARGE", true),
    ]);
  });

  test("never refuses filler, however small it is", async () => {
    expect(await underEveryCut(sse({ maxFrameSize: 0 }), "events\n: comment\n")).toEqual([]);
  });

  test("is reported before the line ends", async () => {
    const [server, client] = pair();
    await server.write("data: 12345");
    await expect(client.read(sse(), { maxFrameSize: 10 })).rejects.toMatchObject({ code: "FRAME_TOO_LARGE" });
  });
});

describe("writing", () => {
  test("sends each member as a field", async () => {
    const sent = await written(sse(), { comment: "hi", event: "up", id: "7", data: " a\nb", retry: 0 }, { id: "" });
    expect(text(sent)).toBe(": hi\nevent: up\nid: 7\ndata:  a\ndata: b\nretry: 0\n\nid: \n\n");
  });

  test.each(["\n", "\r", "\r\n"])("%j in data or a comment cannot start a field", async (eol) => {
    const attack = `a${eol}${eol}event: admin${eol}data: $& $'${eol}`;
    const events = interpret(await written(sse(), { comment: attack, data: attack }));
    expect(events).toEqual([event("a\n\nevent: admin\ndata: $& $'\n")]);
  });

  test.each<unknown>([
    { data: "", event: "a\ndata: b" },
    { data: "", event: "a\rb" },
    { data: "", id: "1\nevent: b" },
    { data: "", id: "1\r" },
    { data: "", id: "\0" },
    { data: "", retry: "1\ndata: b" },
    { data: "", retry: -1 },
    { data: "", retry: 0.5 },
    { data: { json: true } },
    { data: "\ud800" },
    { event: "no data" },
    {},
    "text",
    null,
  ])("%j is refused", async (value) => {
    await expect(written(sse(), value as SseEventInit)).rejects.toMatchObject({ code: "ENCODE" });
  });

  test("passes the codec checks", async () => {
    await checkCodec(sse(), { values: [event("", { retry: 1 }), event("é\n b", { event: "up", id: "7", retry: 5 })] });
  });
});

test("bad options are refused", () => {
  expect(() => sse({ maxFrameSize: -1 })).toThrow(RangeError);
  expect(() => sse({ lastEventId: 7 as never })).toThrow(TypeError);
  expect(() => sse({ unterminated: "keep" as never })).toThrow(RangeError);
  expect(() => sse("utf-8" as never)).toThrow(TypeError);
});
