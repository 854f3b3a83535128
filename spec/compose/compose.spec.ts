import { expectTypeOf } from "expect-type";
import { type Bytes, chunk, type Codec, compose, int, line, open, pair, regex } from "framehandle";
import type { Put, Steps, Take } from "framehandle";
import { collect, isPending } from "../support/async.js";
import { bytes, hex, text } from "../support/bytes.js";
import { everyCut } from "../support/feeding.js";

const reply = compose(function* (take) {
  const status = yield* take("line");
  return status === "OK" ? yield* take("line") : null;
});

const block = compose(function* (take) {
  const lines = [];
  for (let next = yield* take("line"); next !== "."; next = yield* take("line")) lines.push(next);
  return lines;
});

const counted = compose(function* (take) {
  return yield* take("chunk", Number(yield* take("line")), { encoding: "utf-8" });
});

describe("reading a composed format", () => {
  test("gives the same frames however the input is cut", async () => {
    for (const handle of everyCut("OK\nné\nERROR\n3\nabcOK\r\n\n")) {
      const reads = [handle.read(reply), handle.read(reply), handle.read(counted), handle.read(reply)];
      expect(await Promise.all(reads)).toEqual(["né", null, "abc", ""]);
      await expect(handle.read(reply)).rejects.toMatchObject({ code: "END_OF_STREAM" });
    }
  });

  test("keeps its place ahead of later reads", async () => {
    const [near, far] = pair();
    const reads = Promise.all([near.read(reply), near.read("line")]);
    await far.write("OK\n");
    expect(await isPending(reads)).toBe(true);
    await far.write("first\nsecond\n");
    expect(await reads).toEqual(["first", "second"]);
  });

  test.each(["", "O", "OK\n", "OK\nval"])("consumes nothing on a timeout after %j", async (head) => {
    const [near, far] = pair();
    await far.write(head);
    await expect(near.read(reply, { timeout: 1 })).rejects.toMatchObject({ code: "TIMEOUT" });
    expect([near.position, near.buffered]).toEqual([0, head.length]);
    await far.write("OK\nvalue\n".slice(head.length));
    expect(await near.read(reply)).toBe("value");
  });

  test("leaves all its steps to another format after an abort or a peek", async () => {
    const [near, far] = pair();
    const abort = new AbortController();
    await far.write("OK\n");
    const aborted = near.read(reply, { signal: abort.signal });
    abort.abort("stop");
    await expect(aborted).rejects.toBe("stop");
    await far.write("value\n");
    expect(await near.peek(reply)).toBe("value");
    expect(await near.read("line")).toBe("OK");
  });

  test("runs its generator once and makes one decoder a format, in whatever pieces a frame comes", async () => {
    const counts = { starts: 0, decoders: 0, decodes: 0 };
    const byte: Codec<number, never> = {
      decoder() {
        const decoder = int({ type: "u8" }).decoder();
        counts.decoders++;
        return { decode: (input) => (counts.decodes++, decoder.decode(input)) };
      },
    };
    const sum = compose(function* (take) {
      counts.starts++;
      let total = 0;
      for (let left = 500; left > 0; left--) total += yield* take(byte);
      return total;
    });
    const [near, far] = pair();
    const total = near.read(sum);
    for (let sent = 0; sent < 500; sent++) await far.write(hex("02"));
    expect(await total).toBe(1000);
    expect(counts).toMatchObject({ starts: 1, decoders: 1 });
    expect(counts.decodes).toBeLessThanOrEqual(1000);
  });

  test("takes a frame of 200,000 steps", async () => {
    expect(await open(["row\n".repeat(200_000), ".\n"]).read(block)).toHaveLength(200_000);
  });

  test("follows options that change from step to step", async () => {
    const mixed = compose(function* (take) {
      const options = { eol: ";" };
      const first = yield* take("line", options);
      options.eol = ",";
      const delimiter = bytes("|");
      const rest = [yield* take("line", options), yield* take("line"), text(yield* take("delimited", { delimiter }))];
      delimiter.set(bytes("!"));
      return [first, ...rest, text(yield* take("delimited", { delimiter }))];
    });
    expect(await open(["a,a;b;b,c,;\nd!|e|!"]).read(mixed)).toEqual(["a,a", "b;b", "c,;", "d!", "e|"]);
  });

  test("nests, recurses and delegates to other generators", async () => {
    type Tree = Tree[];
    const tree: Codec<Tree, never> = compose(function* (take) {
      return yield* repeat(take, yield* take("int", { type: "u8" }));
    });
    function* repeat(take: Take, count: number): Steps<Tree> {
      const children: Tree = [];
      while (children.length < count) children.push(yield* take(tree));
      return children;
    }
    for (const handle of everyCut(hex("02 01 00 02 00 00  00"))) {
      expect(await collect(handle.frames(tree))).toEqual([[[[]], [[], []]], []]);
    }
  });

  test("takes a step only when it is delegated to, and as often", async () => {
    let kept: Steps<string> | undefined;
    const codec = compose(function* (take) {
      const line = (kept ??= take("line"));
      const inner = compose(function* () {
        return yield* take("u8");
      });
      return [yield* take("u8"), yield* line, yield* take(inner), yield* line];
    });
    for (const handle of everyCut("1a\n2b\n")) expect(await handle.read(codec)).toEqual([49, "a", 50, "b"]);
  });

  test("takes chunks of any size, with their options", async () => {
    const codec = compose(function* (take) {
      const [a, b] = [yield* take("chunk", 2, { encoding: "utf-8" }), yield* take("chunk", 1)];
      return [a, b, yield* take("chunk", { size: 1 }), yield* take("chunk", 2, { maxFrameSize: b[0] })];
    });
    for (const handle of everyCut("é\x02bcdé\x01bcd")) {
      expect(await handle.read(codec)).toEqual(["é", hex("02"), bytes("b"), bytes("cd")]);
      await expect(handle.read(codec)).rejects.toMatchObject({ code: "FRAME_TOO_LARGE", limit: 1 });
    }
  });

  test("serves several handles with one codec value", async () => {
    const [[one, toOne], [two, toTwo]] = [pair(), pair()];
    const reads = Promise.all([one.read(block), two.read(block)]);
    await toOne.write("a\n");
    await toTwo.write("b\n.\n");
    await toOne.write("c\n.\n");
    expect(await reads).toEqual([["a", "c"], ["b"]]);
  });
});

describe("a composed frame that fails", () => {
  test("is truncated by an end between two steps", async () => {
    for (const handle of everyCut("OK\n")) {
      await expect(handle.read(reply)).rejects.toMatchObject({ code: "TRUNCATED", offset: 0, partial: bytes("OK\n") });
      expect(await handle.read("line")).toBe("OK");
    }
  });

  test("is not recoverable when a step is bad, and consumes nothing", async () => {
    for (const handle of everyCut(hex("4f4b0a ff0a 780a"))) {
      await expect(handle.read(reply)).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: false, offset: 0 });
      expect(await handle.read("rest")).toEqual(hex("4f4b0a ff0a 780a"));
    }
  });

  test.each([new Error("no such status"), new TypeError("no such status"), "no such status"])(
    "turns the generator's throw of %p into a bad frame",
    async (cause) => {
      const refusing = compose(function* (take) {
        yield* take("line");
        throw cause as Error;
      });
      const handle = open(["WHAT\n"]);
      const error: unknown = await handle.read(refusing).catch((thrown: unknown) => thrown);
      expect(error).toMatchObject({ code: "BAD_FRAME", recoverable: false, excerpt: "WHAT\\n", cause });
      expect(String(error)).toContain("no such status");
      expect(handle.position).toBe(0);
    },
  );

  test.each(["-1", "many", "1.5"])("is a bad frame when the peer gives %j as a size", async (size) => {
    await expect(open([`${size}\nabc`]).read(counted)).rejects.toMatchObject({ code: "BAD_FRAME", recoverable: false });
  });

  test("is too large when its steps together pass the limit, and drops nothing", async () => {
    const input = "aaaa\nbbbb\ncccc\n.\n";
    for (const handle of everyCut(input, { maxFrameSize: 12 })) {
      const tooLarge = { code: "FRAME_TOO_LARGE", limit: 12, offset: 0, recoverable: false };
      await expect(handle.read(block)).rejects.toMatchObject(tooLarge);
      expect(await handle.read(block, { maxFrameSize: 16 })).toEqual(["aaaa", "bbbb", "cccc"]);
    }
  });

  test("reports the whole limit from a nested format", async () => {
    const twice = compose(function* (take) {
      return [yield* take(block), yield* take(block)];
    });
    const read = open(["aaaa\n.\nbb\ncccc\n.\n"]).read(twice, { maxFrameSize: 12 });
    await expect(read).rejects.toMatchObject({ code: "FRAME_TOO_LARGE", limit: 12, recoverable: false });
  });

  test("is too large as soon as a step announces it", async () => {
    const [near, far] = pair({ maxFrameSize: 10 });
    await far.write("9\n");
    await expect(near.read(counted)).rejects.toMatchObject({ code: "FRAME_TOO_LARGE", limit: 10 });
  });

  test("meets the limit with steps that check none", async () => {
    const endless = compose(function* (take) {
      for (;;) yield* take("int", { type: "u8" });
    });
    const read = open(new Uint8Array(100)).read(endless, { maxFrameSize: 50 });
    await expect(read).rejects.toMatchObject({ code: "FRAME_TOO_LARGE", limit: 50 });
  });

  test("does not count the filler in front of it", async () => {
    const two = compose(function* (take) {
      return [yield* take("json"), yield* take("json")];
    });
    const handle = open([" ".repeat(40_000), " ".repeat(40_000), "[1]", "[2]", "\n\n"], { maxFrameSize: 6 });
    expect(await collect(handle.frames(two))).toEqual([[[1], [2]]]);
  });

  test("keeps to a step's own limit, and to a pattern's default one", async () => {
    const step = (codec: Codec<string, never>, maxFrameSize?: number) =>
      compose(function* (take) {
        yield* take("line");
        return yield* take(codec, { maxFrameSize });
      });
    const handle = open(["a\n", "b".repeat(70_000), "\n"]);
    const tooLarge = { code: "FRAME_TOO_LARGE", recoverable: false };
    await expect(handle.read(step(line({ maxFrameSize: 3 })))).rejects.toMatchObject({ ...tooLarge, limit: 3 });
    await expect(handle.read(step(line(), 4))).rejects.toMatchObject({ ...tooLarge, limit: 4 });
    await expect(handle.read(step(regex({ accept: /\n/ })))).rejects.toMatchObject({ ...tooLarge, limit: 65_536 });
    expect(await handle.read(step(regex({ accept: /\n/ }), 80_000))).toHaveLength(70_001);
  });

  test("is stopped when its steps take no bytes for ever", async () => {
    const spinning = compose(function* (take) {
      for (;;) yield* take("chunk", 0);
    });
    await expect(open(["x"]).read(spinning)).rejects.toThrow("steps took no bytes");
  });

  test("is stopped when its nested formats take no bytes, however few steps each has", async () => {
    let steps = 0;
    const repeat = (codec: Codec<unknown, never>) =>
      compose(function* (take) {
        for (let count = 0; count < 60_000; count++, steps++) yield* take(codec);
      });
    await expect(open(["x"]).read(repeat(repeat(repeat(chunk(0)))))).rejects.toThrow("steps took no bytes");
    expect(steps).toBeLessThan(200_000);
  });

  test("is not stopped by the empty steps of earlier frames", async () => {
    const padded = compose(function* (take) {
      for (let count = 0; count < 40_000; count++) yield* take("chunk", 0);
      return yield* take("u8");
    });
    expect(await collect(open(hex("0102")).frames(padded))).toEqual([1, 2]);
  });

  test("never lets the generator catch a step's error", async () => {
    const catching = compose(function* (take) {
      try {
        return yield* take("line");
      } catch {
        return "caught";
      }
    });
    for (const handle of everyCut(hex("ff0a"))) await expect(handle.read(catching)).rejects.toThrow("offset 0");
  });

  test.each([
    ["an unknown name", (take: Take) => take("lien" as "line"), '"lien"'],
    ["a yield of something else", () => [5], "yielded 5"],
    ["an async function", async () => "x", "function*"],
  ])("is a TypeError for %s", async (_, generator, hint) => {
    const read = open(["x\n"]).read(compose(generator as () => Steps<unknown>));
    await expect(read).rejects.toThrow(TypeError);
    await expect(read).rejects.toThrow(hint);
  });
});

describe("writing a composed format", () => {
  const nothing = function* () {
    return "";
  };

  async function written<T>(codec: Codec<unknown, T>, value: T) {
    const [near, far] = pair();
    await near.write(codec, value);
    await near.end();
    return text(await far.read("rest"));
  }

  test("sends what is put, and then what is returned", async () => {
    const codec = compose(nothing, (value, put) => {
      put("line", value, { eol: "\r\n" });
      put(chunk({ size: 2 }), "ab");
      put("line");
      put(bytes("!"));
      return ["<", bytes(">")];
    });
    expect(await written(codec, "é")).toBe("é\r\nabline!<>");
    expect(
      await written(
        compose(nothing, (value) => `${value};`),
        "x",
      ),
    ).toBe("x;");
  });

  test("copies an array that is reused between parts", async () => {
    const scratch = new Uint8Array(1);
    const codec = compose(nothing, (_, put) => [65, 66].forEach((byte) => put(scratch.fill(byte))));
    expect(await written(codec, "")).toBe("AB");
  });

  test("sends nothing if a later part is refused", async () => {
    const [near] = pair();
    const codec = compose(nothing, (value, put) => {
      put("line", "OK");
      put("line", value);
    });
    await expect(near.write(codec, "a\nb")).rejects.toMatchObject({ code: "ENCODE" });
    expect(near.stats.framesWritten).toBe(0);
  });

  test("refuses halves of a surrogate pair in neighbouring parts", async () => {
    const encoders = [
      (_: string, put: Put) => ["\ud83d", "\ude00"].forEach((half) => put(half)),
      (_: string, put: Put) => (put("\ud83d"), "\ude00"),
      () => ["\ud83d", "\ude00"],
    ];
    for (const encode of encoders) await expect(written(compose(nothing, encode), "")).rejects.toThrow("surrogate");
  });

  test("needs an encoder", async () => {
    await expect(pair()[0].write(reply, "x" as never)).rejects.toThrow("no encoder");
  });
});

test("compose refuses what is not a function", () => {
  expect(() => compose("line" as never)).toThrow(TypeError);
  expect(() => compose(function* () {}, {} as never)).toThrow(TypeError);
});

test("types follow the steps", () => {
  expectTypeOf(reply).toEqualTypeOf<Codec<string | null, never>>();
  const codec = compose(
    function* (take) {
      expectTypeOf(yield* take("chunk", 4)).toEqualTypeOf<Bytes>();
      expectTypeOf(yield* take("netstring", { encoding: "utf-8" })).toEqualTypeOf<string>();
      expectTypeOf(yield* take("int", { type: "u64be" })).toEqualTypeOf<bigint>();
      expectTypeOf(yield* take(block)).toEqualTypeOf<string[]>();
      // @ts-expect-error: no such format
      yield* take("lien");
      // @ts-expect-error: a deadline belongs to the read
      yield* take("line", { timeout: 1 });
      // @ts-expect-error: a chunk needs its size
      yield* take("chunk");
      return { id: 1 };
    },
    (value, put) => {
      expectTypeOf(value).toEqualTypeOf<{ id: number }>();
      put("int", value.id, { type: "u8" });
      // @ts-expect-error: a line is text
      put("line", value.id);
    },
  );
  expectTypeOf(codec).toEqualTypeOf<Codec<{ id: number }>>();
});
