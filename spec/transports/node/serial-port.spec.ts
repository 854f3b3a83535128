import { once } from "node:events";
import { PassThrough } from "node:stream";
import { SerialPortStream } from "@serialport/stream";
import { open } from "framehandle";
import { isPending, until } from "../../support/async.js";
import { deviceOf, mockSerialBinding } from "../../support/serial.js";

const binding = mockSerialBinding();
const dial = (path = "/dev/mock") => new SerialPortStream({ binding, path, baudRate: 9600 });

beforeEach(() => binding.createPort("/dev/mock", { echo: true }));

test("the device can be opened again as soon as close resolves", async () => {
  for (const word of ["one", "two"]) {
    const handle = open(dial());
    await handle.write("line", word);
    expect(await handle.read("line")).toBe(word);
    await handle.close();
  }
});

test.each(["close", "destroy"] as const)("%s releases a port that is still opening", async (method) => {
  const port = dial();
  await Promise.all([open(port)[method](), once(port, "open")]);
  await until(() => !deviceOf(port).isOpen);
  await once(dial(), "open");
});

test("close waits until the driver has sent all", async () => {
  const port = dial();
  const handle = open(port);
  await handle.write("x");
  let drained = () => {};
  deviceOf(port).drain = () => new Promise<void>((resolve) => (drained = resolve));
  const closing = handle.close();
  expect([await isPending(closing), port.isOpen]).toEqual([true, true]);
  drained();
  await closing;
  expect(port.isOpen).toBe(false);
});

test("a device that is missing fails the handle", async () => {
  const handle = open(dial("/dev/missing"));
  await expect(handle.write("x")).rejects.toMatchObject({ code: "TRANSPORT" });
  await expect(handle.read("line")).rejects.toThrow(/does not exist/);
});

test.each([{ baudRate: 9600 }, { path: "/dev/mock" }])("a port is known by `isOpen` and %j", async (member) => {
  const close = jest.fn((done: () => void) => (Object.assign(port, { isOpen: false }), done()));
  const port: PassThrough = Object.assign(new PassThrough(), member, { isOpen: true, close });
  await open(port).close();
  expect(close).toHaveBeenCalledTimes(1);
});
