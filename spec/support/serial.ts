import { createRequire } from "node:module";
import type { MockBindingInterface } from "../../node_modules/@serialport/binding-mock/dist/index.js";

/** The mock binding of node-serialport, whose `exports` hide its types. */
export function mockSerialBinding(): MockBindingInterface {
  const load = createRequire(`${process.cwd()}/package.json`);
  return (load("@serialport/binding-mock") as { MockBinding: MockBindingInterface }).MockBinding;
}
