import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import "../support/seeded.js";
import * as native from "framehandle";
import { bytes, hex } from "../support/bytes.js";
import { END, inPieces, join, outcomes, skipped, TOO_LARGE_SKIPPED, utf16be, written } from "../support/framing.js";

const RUNS = { seed: 20_240_611, numRuns: 300 };
const pieceSize = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 10, max: 2000 }));
const repeat = (count: number, format: string, options = {}) =>
  Array.from({ length: count }, () => [format, options] as const);

describe("json against JSON.parse", () => {
  const space = fc.constantFrom("", " ", "\n", "\r\n\t ");
  const value = fc.oneof(
    fc.jsonValue({ stringUnit: "binary" }),
    fc.jsonValue({ stringUnit: fc.constantFrom(...'"\\[]{}') }),
  );
  const document = fc.tuple(value, fc.nat(2)).map(([value, indent]) => JSON.stringify(value, null, indent));

  test("values back to back are what it gives for each", () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(space, document)), pieceSize, fc.boolean(), async (parts, size, wide) => {
        const text = parts.map(([gap, json]) => gap + json + (/\d$/.test(json) ? " " : "")).join("");
        const wire = wide ? utf16be(`\ufeff${text}`) : bytes(text);
        const expected = [...parts.map(([, json]) => JSON.parse(json) as unknown), END];
        expect(await outcomes("file", inPieces(wire, size), repeat(expected.length, "json"))).toEqual(expected);
      }),
      RUNS,
    ));

  test("a damaged text is one whole value exactly if it accepts it", () => {
    const damaged = fc
      .tuple(document, fc.nat(), fc.nat(2), fc.constantFrom("", ...'"\\[]{},:.-+e0 x'))
      .map(([json, at, cut, put]) => json.slice(0, at % json.length) + put + json.slice((at % json.length) + cut));
    return fc.assert(
      fc.asyncProperty(damaged, pieceSize, async (text, size) => {
        const wire = bytes(text);
        const boxed = { parse: (json: string) => [JSON.parse(json) as unknown] };
        const [first, second] = await outcomes("file", inPieces(wire, size), repeat(2, "json", boxed));
        const isOneValue = Array.isArray(first) && (second as { error?: string }).error === "EndOfStreamError";
        let expected: unknown;
        try {
          expected = boxed.parse(Buffer.from(wire).toString());
        } catch {
          expected = "refused";
        }
        expect(isOneValue ? first : "refused").toEqual(expected);
      }),
      { ...RUNS, numRuns: 2000 },
    );
  });
});

describe("lines of good and bad text", () => {
  const good = ["a", "some longer text ", "é", "€", "𝄞", "\ufffd", "\ufeff", "\r", "\n", "\n", "\r\n"].map(bytes);
  const bad = ["80", "c3", "e282", "f09f", "eda080", "ff"].map(hex);
  const unit = fc.oneof({ weight: 12, arbitrary: fc.constantFrom(...good) }, fc.constantFrom(...bad));
  const wires = fc.array(unit, { maxLength: 300, size: "max" }).map((units) => join("x", ...units, "\n"));
  const choices = fc.record({
    invalid: fc.constantFrom("reject" as const, "replace" as const),
    maxFrameSize: fc.constantFrom(20, 5000),
  });

  test("are what splitting first and decoding each gives", () =>
    fc.assert(
      fc.asyncProperty(wires, choices, pieceSize, async (wire, options, size) => {
        const decoder = new TextDecoder("utf-8", { fatal: options.invalid === "reject", ignoreBOM: true });
        const lines = Buffer.from(wire).toString("latin1").split(/\r?\n/).slice(0, -1);
        const expected = lines.map((line) => {
          try {
            return line.length > options.maxFrameSize ? TOO_LARGE_SKIPPED : decoder.decode(Buffer.from(line, "latin1"));
          } catch {
            return skipped("not utf-8");
          }
        });
        const calls = repeat(lines.length + 1, "line", options);
        expect(await outcomes("file", inPieces(wire, size), calls)).toEqual([...expected, END]);
      }),
      RUNS,
    ));

  test("are so too in blocks large enough to change how the next is decoded", () =>
    fc.assert(
      fc.property(wires, fc.boolean(), (part, isMixed) => {
        const ascii = isMixed ? "plain\n".repeat(700) : "";
        const wire = join(...Array.from({ length: 20 }, () => [part, part, part, ascii]).flat());
        const reader = new native.FrameReader();
        reader.push(wire);
        const lines = [...reader.frames("line", { invalid: "replace", keepEol: true })];
        deepStrictEqual(lines, new TextDecoder().decode(wire).split(/(?<=\n)/));
      }),
      { ...RUNS, numRuns: 20 },
    ));

  test("need no TextDecoder where there is Buffer", () => {
    const original = Object.getOwnPropertyDescriptor(globalThis, "TextDecoder")!;
    Object.defineProperty(globalThis, "TextDecoder", { value: undefined, configurable: true });
    try {
      const reader = new native.FrameReader();
      reader.push("déjà vu\n".repeat(5000));
      expect([...reader.frames(native.line())].join("")).toBe("déjà vu".repeat(5000));
    } finally {
      Object.defineProperty(globalThis, "TextDecoder", original);
    }
  });

  describe("without Buffer", () => {
    let portable: typeof native;

    beforeAll(() => {
      const original = Object.getOwnPropertyDescriptor(globalThis, "Buffer")!;
      Object.defineProperty(globalThis, "Buffer", { value: undefined, configurable: true });
      try {
        jest.isolateModules(() => (portable = jest.requireActual("framehandle")));
      } finally {
        Object.defineProperty(globalThis, "Buffer", original);
      }
    });

    async function readAll(library: typeof native, chunks: Uint8Array[], codec: native.AnyCodec) {
      const results: unknown[] = [];
      const note = (error: Error) => void results.push(`${error.name}: ${error.message}`);
      try {
        for await (const frame of library.open(chunks).frames(codec, { onBadFrame: note })) results.push(frame);
      } catch (error) {
        note(error as Error);
      }
      return results;
    }

    test("the library decodes with TextDecoder", async () => {
      const decode = jest.spyOn(TextDecoder.prototype, "decode");
      try {
        await native.open(["é\n"]).read("line");
        expect(decode).not.toHaveBeenCalled();
        await portable.open(["é\n"]).read("line");
        expect(decode).toHaveBeenCalled();
      } finally {
        decode.mockRestore();
      }
    });

    test("the frames and the errors are the same", () =>
      fc.assert(
        fc.asyncProperty(wires, choices, pieceSize, async (wire, options, size) => {
          for (const make of [
            (library: typeof native) => library.line(options),
            (library: typeof native) => library.line({ ...options, encoding: "windows-1252" }),
            (library: typeof native) => library.regex({ ...options, accept: /\n/ }),
            (library: typeof native) => library.chunk(11, { ...options, encoding: "utf-8" }),
          ]) {
            const expected = await readAll(native, inPieces(wire, size), make(native));
            expect(await readAll(portable, inPieces(wire, size), make(portable))).toEqual(expected);
          }
        }),
        { ...RUNS, numRuns: 100 },
      ));

    test("and so are the bytes written", () =>
      fc.assert(
        fc.asyncProperty(fc.string({ unit: "binary" }), async (text) => {
          const [near, far] = portable.pair();
          await near.write("netstring", text);
          await near.end();
          expect(await far.read("rest")).toEqual(await written("netstring", {}, text));
        }),
        { ...RUNS, numRuns: 100 },
      ));
  });
});

describe("any set of line ends", () => {
  const text = (minLength: number, maxLength: number) =>
    fc.string({ unit: fc.constantFrom("a", "b", "é"), minLength, maxLength, size: "max" });
  const ends = fc.array(text(1, 3), { minLength: 1, maxLength: 3 });

  test("splits like a RegExp that tries the longest first", () =>
    fc.assert(
      fc.asyncProperty(ends, text(0, 40), pieceSize, async (eol, wire, size) => {
        const lines = wire.split(new RegExp(eol.toSorted((a, b) => b.length - a.length).join("|")));
        if (lines.at(-1) === "") lines.pop();
        const calls = repeat(lines.length + 1, "line", { eol });
        expect(await outcomes("file", inPieces(bytes(wire), size), calls)).toEqual([...lines, END]);
      }),
      RUNS,
    ));

  test("reads back whatever it agrees to write", () =>
    fc.assert(
      fc.asyncProperty(ends, fc.array(text(0, 3)), async (eol, candidates) => {
        const wires = await Promise.all(candidates.map((line) => written("line", { eol }, line)));
        const lines = candidates.filter((_, index) => ArrayBuffer.isView(wires[index]));
        const wire = (await written("line", { eol }, ...lines)) as Uint8Array;
        expect(await outcomes("file", [wire], repeat(lines.length + 1, "line", { eol }))).toEqual([...lines, END]);
      }),
      { ...RUNS, numRuns: 1000 },
    ));
});
