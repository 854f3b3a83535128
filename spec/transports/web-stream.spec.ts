import { open } from "framehandle";
import { collect, isPending, turn, until } from "../support/async.js";
import { bytes, text } from "../support/bytes.js";

const boom = new Error("boom");
const failure = { code: "TRANSPORT", cause: boom };

function manual(source: UnderlyingDefaultSource<Uint8Array | string> = {}) {
  let controller!: ReadableStreamDefaultController<Uint8Array | string>;
  const stream = new ReadableStream<Uint8Array | string>({ ...source, start: (given) => void (controller = given) });
  return { stream, controller };
}

describe("a ReadableStream", () => {
  test("of bytes and strings is read without async iteration, and unlocked at its end", async () => {
    const { stream, controller } = manual();
    Object.defineProperty(stream, Symbol.asyncIterator, { value: undefined });
    controller.enqueue(bytes("one\nt"));
    controller.enqueue("wo");
    controller.close();
    const handle = open(stream);
    expect(await collect(handle)).toEqual(["one", "two"]);
    await handle.closed;
    expect(stream.locked).toBe(false);
  });

  test("may give ArrayBuffers, as a WebSocketStream does", async () => {
    const stream = new ReadableStream<ArrayBuffer>({ pull: (controller) => controller.enqueue(bytes("one\n").buffer) });
    const handle = open(stream, { highWaterMark: 1 });
    expect(await handle.read("line")).toBe("one");
  });

  test("is pulled only up to the high-water mark", async () => {
    const { stream } = manual({ pull: (controller) => controller.enqueue(new Uint8Array(10)) });
    const handle = open(stream, { highWaterMark: 100 });
    await until(() => handle.buffered >= 100);
    await turn();
    expect(handle.buffered).toBe(100);
  });

  test("fails after the frames that came first", async () => {
    const { stream, controller } = manual();
    const handle = open(stream);
    controller.enqueue("one\n");
    controller.error(boom);
    await handle.closed;
    expect(await handle.read("line")).toBe("one");
    await expect(handle.read("line")).rejects.toMatchObject(failure);
  });

  test("is cancelled by close, which does not wait for that", async () => {
    const cancel = jest.fn(() => new Promise<void>(() => undefined));
    const { stream } = manual({ cancel });
    await open(stream).close();
    expect(cancel).toHaveBeenCalledTimes(1);
    expect(stream.locked).toBe(false);
  });

  test("is cancelled with the reason for a destroy", () => {
    const cancel = jest.fn();
    open(manual({ cancel }).stream).destroy(boom);
    expect(cancel).toHaveBeenCalledWith(boom);
  });

  test.each([0, 1, 2, 3, 4, 5, 6])("loses no chunk that comes %i microtasks into a detach", async (delay) => {
    const { stream, controller } = manual();
    const handle = open(stream);
    await turn();
    if (delay === 0) controller.enqueue("one ");
    const detached = handle.detach();
    for (let i = 1; i < delay; i++) await Promise.resolve();
    if (delay > 0) controller.enqueue("one ");
    controller.enqueue("two");
    controller.close();
    expect(text(await detached) + text(await open(stream).read("rest"))).toBe("one two");
  });

  test("is detached while a read is waiting on it", async () => {
    const { stream } = manual();
    const handle = open(stream);
    await handle.detach();
    expect(await handle.closed).toBeUndefined();
    expect(stream.locked).toBe(false);
  });
});

describe("a WritableStream", () => {
  test("holds a write until its sink has taken it", async () => {
    let finish = () => {};
    const handle = open(new WritableStream({ write: () => new Promise<void>((resolve) => (finish = resolve)) }));
    const write = handle.write("x");
    expect(await isPending(write)).toBe(true);
    finish();
    await write;
  });

  test("is closed once by end and close, and then unlocked", async () => {
    const close = jest.fn();
    const stream = new WritableStream({ close });
    const handle = open(stream);
    await handle.end();
    await handle.close();
    expect(close).toHaveBeenCalledTimes(1);
    expect(stream.locked).toBe(false);
  });

  test("that fails to close rejects close", async () => {
    const handle = open(new WritableStream({ close: () => Promise.reject(boom) }));
    await handle.write("x");
    await expect(handle.close()).rejects.toMatchObject(failure);
  });

  test("is heard failing with no write under way", async () => {
    const handle = open(new WritableStream({ start: (controller) => controller.error(boom) }));
    expect(await handle.closed).toMatchObject(failure);
    await expect(handle.write("x")).rejects.toMatchObject(failure);
  });

  test("is aborted by destroy", async () => {
    const abort = jest.fn();
    open(new WritableStream({ abort })).destroy(boom);
    await until(() => abort.mock.calls.length);
    expect(abort).toHaveBeenCalledWith(boom);
  });

  test("may transfer the chunks that it is given", async () => {
    const received: string[] = [];
    const write = (chunk: Uint8Array<ArrayBuffer>) => {
      received.push(text(structuredClone(chunk, { transfer: [chunk.buffer] })));
    };
    const handle = open(new WritableStream({ write }));
    const long = "x".repeat(600_000);
    for (const piece of ["one", "two", long]) await handle.write(piece);
    expect(received.join("") === `onetwo${long}`).toBe(true);
  });

  test("stays open after detach", async () => {
    const written: string[] = [];
    const stream = new WritableStream<Uint8Array>({ write: (chunk) => void written.push(text(chunk)) });
    const handle = open(stream);
    void handle.write("one");
    await handle.detach();
    await stream.getWriter().write(bytes("two"));
    expect(written).toEqual(["one", "two"]);
    expect(await handle.closed).toBeUndefined();
  });
});

describe("a pair of Web streams", () => {
  function connected() {
    const [there, back] = [
      new TransformStream<Uint8Array, Uint8Array>(),
      new TransformStream<Uint8Array, Uint8Array>(),
    ];
    return [
      open({ readable: back.readable, writable: there.writable }),
      open({ readable: there.readable, writable: back.writable }),
    ];
  }

  test("half-closes", async () => {
    const [near, far] = connected();
    await near.write("line", "ping");
    await near.end();
    expect(await collect(far)).toEqual(["ping"]);
    await far.write("line", "pong");
    await far.close();
    expect(await collect(near)).toEqual(["pong"]);
    expect(await Promise.all([near.closed, far.closed])).toEqual([undefined, undefined]);
  });

  test("closes from both sides at once", async () => {
    const [near, far] = connected();
    await Promise.all([near.write("a"), far.write("b")]);
    await Promise.all([near.close(), far.close()]);
    expect(await Promise.all([near.closed, far.closed])).toEqual([undefined, undefined]);
  });

  test("passes a destroy on as a failure", async () => {
    const [near, far] = connected();
    near.destroy();
    await expect(far.read("line")).rejects.toThrow(/destroyed/);
  });

  test("is refused if either is locked, and the other is left alone", () => {
    const [readable, writable] = [manual().stream, new WritableStream()];
    writable.getWriter();
    expect(() => open({ readable, writable })).toThrow(/locked/);
    expect(readable.locked).toBe(false);
  });
});
