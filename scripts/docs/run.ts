import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import type { Block } from "./page.js";

const TIME_LIMIT = 30_000;

/** Bundles a block with lib/, and runs it in an empty folder with an empty stdin. */
async function run(block: Block, folder: string): Promise<void> {
  const outfile = join(folder, "example.mjs");
  mkdirSync(folder);
  await build({
    stdin: { contents: block.code, loader: "ts", resolveDir: process.cwd() },
    tsconfig: "tsconfig.json",
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node20",
    logLevel: "silent",
    outfile,
  });
  const running = promisify(execFile)(process.execPath, [outfile], { cwd: folder, timeout: TIME_LIMIT });
  running.child.stdin?.end();
  await running;
}

/** A report for each block that throws, or does not exit by itself. */
export async function runFailures(blocks: readonly Block[]): Promise<string[]> {
  const root = mkdtempSync(join(tmpdir(), "framehandle-docs-"));
  const failures: string[] = [];
  const queue = blocks.entries();

  async function work(): Promise<void> {
    for (const [index, block] of queue) {
      await run(block, join(root, String(index))).catch((error: Error & { killed?: boolean; code?: unknown }) => {
        const reason = error.killed ? `it did not exit within ${TIME_LIMIT} ms` : error.message;
        failures.push(`${block.page}:${block.line}: ${error.code === 13 ? "an await never settled" : reason}`);
      });
    }
  }

  try {
    symlinkSync(resolve("node_modules"), join(root, "node_modules"), "junction");
    await Promise.all(Array.from({ length: Math.min(4, availableParallelism()) }, work));
  } finally {
    rmSync(root, { recursive: true });
  }
  return failures;
}
