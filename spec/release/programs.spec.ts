import { execFile } from "node:child_process";
import { promisify } from "node:util";

test("the programs in the manual of 0.1.0 still compile and run", async () => {
  const check = ["--import", "tsx", "scripts/check-docs.ts", "spec/release/0.1.0/programs.md"];
  const { stdout } = await promisify(execFile)(process.execPath, check);
  expect(stdout).toContain("58 blocks compiled, 45 run, 0 faults");
}, 180_000);
