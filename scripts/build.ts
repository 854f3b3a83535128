// Builds dist/esm and dist/cjs, each with its own declarations.
import { execFile } from "node:child_process";
import { cpSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { promisify } from "node:util";
import { bundle } from "./build/bundle.js";

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

async function declare(): Promise<void> {
  const running = promisify(execFile)(process.execPath, [tsc, "--project", "tsconfig.build.json"]);
  running.child.stdout?.pipe(process.stdout);
  await running;
}

rmSync("dist", { recursive: true, force: true });
await Promise.all([declare(), bundle("dist")]);
cpSync("dist/esm", "dist/cjs", { recursive: true, filter: (path) => !/\.js(\.map)?$/.test(path) });
