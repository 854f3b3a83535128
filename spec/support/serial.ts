import { createRequire } from "node:module";
import type { SerialPortStream } from "@serialport/stream";
import type { MockBindingInterface } from "../../node_modules/@serialport/binding-mock/dist/index.js";

/** What a port of the mock binding talks to. */
export interface MockDevice {
  readonly isOpen: boolean;
  readonly recording: Buffer;
  emitData(bytes: Buffer | string): void;
  read(buffer: Buffer, at: number, length: number): Promise<unknown>;
  drain(): Promise<void>;
}

/** The mock binding of node-serialport, whose `exports` hide its types. */
export function mockSerialBinding(): MockBindingInterface {
  const load = createRequire(`${process.cwd()}/package.json`);
  return (load("@serialport/binding-mock") as { MockBinding: MockBindingInterface }).MockBinding;
}

/** The device of a port that has opened. */
export function deviceOf(port: SerialPortStream): MockDevice {
  return port.port as MockDevice;
}
