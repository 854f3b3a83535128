import { type Codec, type Input, line, map, type More, raw, type Run } from "framehandle";
import { checkCodec, type CheckCodecOptions, CheckError } from "framehandle/testing";
import { bytes, text } from "../support/bytes.js";

type Decode = (input: Input) => string | More;

/** A length byte and that many letters. */
function sound(input: Input): string | More {
  if (input.available === 0) return input.more();
  const size = input.bytes[input.start];
  if (input.available < 1 + size) return input.more(1 + size);
  input.advance(1 + size);
  return input.text(input.start - size, input.start, "replace");
}

function tiny(
  makeDecode: () => Decode,
  encode = (value: string) => [Uint8Array.of(value.length), value],
): Codec<string> {
  return { name: "tiny", decoder: () => ({ decode: makeDecode() }), encode };
}

const values = ["a much longer value", "abc", ""];

async function failureOf(codec: Codec<string>, options: CheckCodecOptions<string> = { values }) {
  const error: unknown = await checkCodec(codec, options).then(undefined, (error: unknown) => error);
  expect(error).toBeInstanceOf(CheckError);
  return error as CheckError;
}

test("a sound codec passes", async () => {
  await expect(
    checkCodec(
      tiny(() => sound),
      { values },
    ),
  ).resolves.toBeUndefined();
});

describe("the round-trip check catches", () => {
  test.each<[string, Codec<string>, RegExp]>([
    [
      "a changed value",
      map(
        tiny(() => sound),
        { decode: (value: string) => value.toUpperCase(), encode: (value: string) => value },
      ),
      /"abc"\n {2}found: +"ABC"/,
    ],
    [
      "an encoder that throws",
      tiny(
        () => sound,
        () => {
          throw new Error("no");
        },
      ),
      /writing "a much longer value" gives EncodeError/,
    ],
    ["a decoder that never finishes", tiny(() => (input) => input.more()), /TruncatedError/],
    [
      "a decoder that asks for one byte too many",
      tiny(
        () => (input) => (input.ended || input.available > 1 + input.bytes[input.start] ? sound(input) : input.more()),
      ),
      /only after the end/,
    ],
    [
      "a decoder that takes the next frame's bytes",
      tiny(() => (input) => {
        const frame = sound(input);
        if (typeof frame === "string") input.advance(input.available);
        return frame;
      }),
      /expected: "", ""/,
    ],
    ["a decoder that consumes nothing", tiny(() => () => ""), /consumed no input/],
    ["a decoder that returns nothing", tiny(() => () => undefined as never), /returned nothing/],
    ["an asynchronous decoder", tiny(() => () => new Promise(() => {}) as never), /must be synchronous/],
    [
      "a decoder that spins",
      tiny(() => (input) => {
        while (input.available < 2);
        return sound(input);
      }),
      /loops without end/,
    ],
    [
      "a recoverable error that skips nothing",
      tiny(() => (input) => {
        throw input.badFrame("no", { recoverable: true });
      }),
      /recoverable BadFrameError/,
    ],
    [
      "a decoder that writes to its input",
      tiny(() => (input) => {
        const frame = sound(input);
        if (typeof frame === "string") input.bytes.fill(7, 0, input.start);
        return frame;
      }),
      /writes to `input.bytes`/,
    ],
  ])("%s", async (_, codec, message) => {
    const error = await failureOf(codec);
    expect(error.check).toBe("round-trip");
    expect(error.message).toMatch(message);
  });

  test("a frame that the next one overwrites", async () => {
    const scratch: Codec<Uint8Array> = {
      encode: (value) => value,
      decoder() {
        const frame = new Uint8Array(1);
        return {
          decode(input) {
            if (input.available === 0) return input.more();
            frame[0] = input.bytes[input.start];
            input.advance(1);
            return frame;
          },
        };
      },
    };
    await expect(checkCodec(scratch, { values: [bytes("a"), bytes("b")] })).rejects.toMatchObject({
      check: "round-trip",
      input: bytes("ab"),
    });
  });
});

describe("the cuts check", () => {
  const hasty = tiny(() => (input) => {
    if (input.available === 0) return input.more();
    const size = Math.min(input.bytes[input.start], input.available - 1);
    input.advance(1 + size);
    return input.text(input.start - size, input.start, "replace");
  });

  test("names an input smaller than any given, and its cut", async () => {
    const error = await failureOf(hasty, { values: ["a much longer value"] });
    expect([error.check, error.input?.length, error.cuts]).toEqual(["cuts", 2, [1]]);
    expect(error.message).toMatch(
      /^The tiny codec fails the cuts check\n {2}input: +bytes\(2\) ".+"\n {2}cut at: +1\n/,
    );
  });

  test("finds a fault that takes two cuts", async () => {
    const twice = tiny(() => {
      let waits = 0;
      return (input) => {
        const frame = sound(input);
        if (typeof frame === "string") return waits > 1 ? "wrong" : frame;
        if (input.available > 0) waits++;
        return input.more();
      };
    });
    expect((await failureOf(twice, { values: ["abc"] })).cuts).toHaveLength(2);
  });

  test("finds a fault near the end of a long frame", async () => {
    const long = "x".repeat(50_000);
    const lateFault: Codec<string> = {
      ...line(),
      decoder() {
        const decoder = line().decoder();
        return {
          decode: (input) => (input.available === long.length ? (input.advance(1), "") : decoder.decode(input)),
        };
      },
    };
    await expect(checkCodec(lateFault, { values: [long] })).rejects.toMatchObject({
      check: "cuts",
      cuts: [long.length],
    });
  });
});

test("the truncation check catches half a frame given at the end, unless the format means that", async () => {
  const lenient = tiny(() => (input) => {
    const frame = sound(input);
    if (typeof frame === "string" || !input.ended || input.available === 0) return frame;
    const half = input.text(input.start + 1, input.bytes.length, "replace");
    input.advance(input.available);
    return half;
  });
  expect(await failureOf(lenient)).toMatchObject({ check: "truncation", input: Uint8Array.of(3) });
  await checkCodec(lenient, { values, framedBy: "end" });
});

test("the truncation check catches half a frame that is dropped in silence", async () => {
  const silent = tiny(() => (input) => {
    const frame = sound(input);
    if (typeof frame !== "string" && input.ended) input.skip(input.available);
    return frame;
  });
  const error = await failureOf(silent);
  expect(error.check).toBe("truncation");
  expect(error.message).toContain("found:    a clean end");
});

describe("state in the wrong place", () => {
  /** Takes the length byte first, and keeps it in `state`. */
  function twoSteps(state: { size?: number }): Decode {
    return (input) => {
      if (state.size === undefined) {
        if (input.available === 0) return input.more();
        state.size = input.bytes[input.start];
        input.advance(1);
      }
      const { size } = state;
      if (input.available < size && !input.ended) return input.more();
      state.size = undefined;
      if (input.available < size) return input.more();
      input.advance(size);
      return input.text(input.start - size, input.start, "replace");
    };
  }

  test("progress in the decoder passes", async () => {
    await expect(
      checkCodec(
        tiny(() => twoSteps({})),
        { values },
      ),
    ).resolves.toBeUndefined();
  });

  test("the cancellation check catches progress kept in the codec", async () => {
    const state = {};
    expect(await failureOf(tiny(() => twoSteps(state)))).toMatchObject({ check: "cancellation", cuts: [1] });
  });

  test("the sharing check catches it even if each new decoder resets it", async () => {
    const state = {};
    const codec = tiny(() => twoSteps(Object.assign(state, { size: undefined })));
    expect(await failureOf(codec)).toMatchObject({ check: "sharing", cuts: [1] });
  });

  test("a count of frames kept in the decoder fails, and passes with `remember`", async () => {
    const COUNT = Symbol();
    const counting =
      (next: (input: Input) => number): Decode =>
      (input) => {
        const frame = sound(input);
        return typeof frame === "string" ? `${next(input)}${frame}` : frame;
      };
    const options = { samples: [{ wire: "\x01a\x01b", frames: ["1a", "2b"] }] };
    const forgetful = tiny(() => {
      let count = 0;
      return counting(() => ++count);
    });
    expect((await failureOf(forgetful, options)).check).toBe("cancellation");
    const remembering = counting((input) => {
      input.remember(COUNT, Number(input.recall(COUNT) ?? 0) + 1);
      return input.recall(COUNT) as number;
    });
    await checkCodec(
      tiny(() => remembering),
      options,
    );
  });

  test("the peek check catches a count that a peek does not undo", async () => {
    const counts = new WeakMap<object, number>();
    const KEY = Symbol();
    const codec = tiny(() => (input) => {
      const frame = sound(input);
      if (typeof frame !== "string") return frame;
      const key = input.recall(KEY) ?? {};
      input.remember(KEY, key);
      counts.set(key, (counts.get(key) ?? 0) + 1);
      return `${counts.get(key)}${frame}`;
    });
    expect((await failureOf(codec, { samples: ["\x01a\x01b"] })).check).toBe("peek");
  });
});

test("the limit check catches a limit that holds only while a frame is arriving", async () => {
  const codec = tiny(() => (input) => {
    const frame = sound(input);
    if (typeof frame !== "string" && input.available > input.limit + 1) throw input.tooLarge();
    return frame;
  });
  const error = await failureOf(codec);
  expect(error.check).toBe("limit");
  expect(error.message).toContain("`maxFrameSize: 0`");
});

test("the damage check catches a crash on bytes that no value has", async () => {
  const codec = tiny(
    () => (input) => (input.bytes[input.start] === 0xff ? (null as never as string).trim() : sound(input)),
  );
  expect(await failureOf(codec)).toMatchObject({
    check: "damage",
    input: Uint8Array.of(0xff),
    cause: { name: "TypeError" },
  });
});

describe("the default framing", () => {
  const values = [bytes("ab")];

  test("follows `framedBy` on the codec, whatever its name", async () => {
    await checkCodec({ ...raw(), name: "other" }, { values });
    for (const name of ["raw", "rest", "json", "message"]) {
      await expect(checkCodec({ ...raw(), name, framedBy: undefined }, { values })).rejects.toThrow(CheckError);
    }
  });
});

describe("frames with hidden state", () => {
  class Sealed {
    readonly #text: string;
    constructor(text: string) {
      this.#text = text;
    }
    static open = (sealed: Sealed) => sealed.#text;
  }
  const sealing = (read: (text: string) => string) =>
    map(line(), { decode: (text) => new Sealed(read(text)), encode: Sealed.open });
  const values = [new Sealed("a")];

  test("are compared by how they are written", async () => {
    await checkCodec(sealing(String), { values });
    await expect(
      checkCodec(
        sealing(() => "b"),
        { values },
      ),
    ).rejects.toMatchObject({ check: "round-trip" });
  });

  test("need `equal` where that is not possible", async () => {
    const samples = [{ wire: "a\n", frames: values }];
    await expect(checkCodec(sealing(String), { samples })).rejects.toThrow(/`equal`.* Sealed/);
    await checkCodec(sealing(String), { samples, equal: (a, b) => Sealed.open(a) === Sealed.open(b) });
  });
});

describe("a decodeRun", () => {
  /** Letters with a length byte, of which "`", one bit from "a", is a bad frame. */
  function running(flaw: { limit?: true; bad?: true; whole?: true; end?: true; throws?: true }): Codec<string> {
    function decode(input: Input) {
      const size = input.bytes[input.start];
      if (size > input.limit) throw input.tooLarge({ size, drop: 1 + size });
      const frame = sound(input);
      if (frame === "`") throw input.badFrame("no", { recoverable: true });
      return frame;
    }
    function decodeRun(input: Input, run: Run<string>) {
      for (let at = input.start, end; at < run.to; at = end) {
        const size = input.bytes[at];
        end = flaw.whole ? Math.min(run.to, at + 1 + size) : at + 1 + size;
        if (end > run.to || (size > input.limit && !flaw.limit)) return;
        const frame = input.text(at + 1, end, "replace");
        if (frame === "`" && flaw.throws) throw input.badFrame("no", { recoverable: true });
        if (frame === "`" && !flaw.bad) return;
        run.add(frame, flaw.end && size > 1 ? end - 1 : end);
      }
    }
    return { ...tiny(() => decode), decoder: () => ({ decode, decodeRun }) };
  }
  const options = { values: ["", "a", "abc"] };

  test("that agrees with decode passes", async () => {
    await expect(checkCodec(running({}), options)).resolves.toBeUndefined();
  });

  test.each(["limit", "bad", "whole", "end", "throws"])("with the flaw `%s` fails", async (flaw) => {
    expect((await failureOf(running({ [flaw]: true }), options)).message).toContain("This read used `decodeRun`");
  });
});

test("a decoder may go back to a mark", async () => {
  const twice = tiny(() => (input) => {
    const mark = input.mark();
    if (typeof sound(input) === "string") input.reset(mark);
    return sound(input);
  });
  await expect(checkCodec(twice, { values })).resolves.toBeUndefined();
});

describe("samples", () => {
  test("are joined, which catches a decoder that takes the next frame's bytes", async () => {
    const greedy = tiny(() => (input) => {
      const frame = sound(input);
      if (frame === "a" && input.bytes[input.start] === 1) input.advance(1);
      return frame;
    });
    expect(await failureOf(greedy, { samples: ["\x01a"] })).toMatchObject({ check: "cuts", cuts: [2] });
  });

  test("are joined, which catches a decoder that keeps the last frame's size", async () => {
    const stale = tiny(() => {
      let size: number | undefined;
      return (input) => {
        if (input.available === 0 || input.available <= (size ??= input.bytes[input.start])) return input.more();
        input.advance(1 + size);
        return input.text(input.start - size, input.start, "replace");
      };
    });
    expect((await failureOf(stale, { samples: ["\x01a", "\x02bc"] })).check).toBe("peek");
  });

  const readOnly: Codec<string> = { decoder: () => ({ decode: sound }) };

  test("serve a codec that has no encoder", async () => {
    const samples = ["\x01a", bytes("\0"), { wire: "\x01a\x02b", frames: ["a"], error: "TRUNCATED" as const }];
    await expect(checkCodec(readOnly, { samples })).resolves.toBeUndefined();
  });

  test.each([
    [{ wire: "\x01a", frames: ["b"] }, '["b"] and no error'],
    [{ wire: "\x01a", error: "BAD_FRAME" as const }, "frames and BAD_FRAME"],
    [{ wire: "\x02a" }, "frames and no error"],
  ])("fail where the outcome differs: %j", async (sample, expected) => {
    const error = await failureOf(readOnly, { samples: [sample] });
    expect([error.check, text(error.input as Uint8Array)]).toEqual(["sample", sample.wire]);
    expect(error.message).toContain(`expected: ${expected}`);
  });
});

test("`readsAs` and `equal` say what a value reads back as", async () => {
  const upper = map(line(), { decode: (value: string) => value.toUpperCase(), encode: (value: string) => value });
  expect((await failureOf(upper)).check).toBe("round-trip");
  await checkCodec(upper, { values, readsAs: (value) => value.toUpperCase() });
  await checkCodec(upper, { values, equal: (a, b) => a.toLowerCase() === b.toLowerCase() });
});

test("it needs no timers, so fake ones do not hold it up", async () => {
  jest.useFakeTimers({ doNotFake: ["nextTick", "performance"] });
  try {
    const many = Array.from({ length: 40 }, (_, index) => `${index}`);
    await expect(
      checkCodec(
        tiny(() => sound),
        { values: many },
      ),
    ).resolves.toBeUndefined();
  } finally {
    jest.useRealTimers();
  }
});

test.each<[string, unknown, unknown]>([
  ["codec", "line", { values }],
  ["options", line(), undefined],
  ["options", line(), { values: [] }],
  ["values", line(), { values: "abc" }],
  ["values", { decoder: () => ({ decode: sound }) }, { values }],
  ["samples", line(), { samples: [null] }],
  ["framedBy", line(), { values, framedBy: "cuts" }],
])("misuse of `%s` is a TypeError", async (name, codec, options) => {
  await expect(checkCodec(codec as never, options as never)).rejects.toMatchObject({
    name: "TypeError",
    message: expect.stringContaining(`Expected \`${name}\``) as string,
  });
});
