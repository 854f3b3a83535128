import { execFile } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { transform } from "esbuild";
import { bundle } from "../build/bundle.js";
import type { Block } from "./page.js";

const TIME_LIMIT = 30_000;

/** Runs a block with an empty stdin, in a folder that holds only the modules of its page. */
async function run(block: Block, modules: readonly Block[], folder: string): Promise<void> {
  const outfile = join(folder, "example.mjs");
  mkdirSync(folder);
  for (const { code, file } of [block, ...modules.filter(({ page }) => page === block.page)]) {
    const compiled = await transform(code, { loader: "ts", target: "node20" });
    writeFileSync(file ? join(folder, file.replace(/ts$/, "js")) : outfile, compiled.code);
  }
  const running = promisify(execFile)(process.execPath, [outfile], { cwd: folder, timeout: TIME_LIMIT });
  running.child.stdin?.end();
  await running;
}

/** A report for each block that throws, or does not exit by itself. */
export async function runFailures(blocks: readonly Block[]): Promise<string[]> {
  if (blocks.length === 0) return [];
  const root = mkdtempSync(join(tmpdir(), "framehandle-docs-"));
  const failures: string[] = [];
  const modules = blocks.filter(({ file }) => file);
  const queue = blocks.filter(({ file }) => !file).entries();

  async function work(): Promise<void> {
    for (const [index, block] of queue) {
      await run(block, modules, join(root, String(index))).catch(
        (error: Error & { killed?: boolean; code?: unknown }) => {
          const reason = error.killed ? `it did not exit within ${TIME_LIMIT} ms` : error.message;
          failures.push(`${block.page}:${block.line}: ${error.code === 13 ? "an await never settled" : reason}`);
        },
      );
    }
  }

  try {
    // The blocks stand inside a new build of the package, so they import it by its name.
    copyFileSync("package.json", join(root, "package.json"));
    await bundle(join(root, "dist"));
    symlinkSync(resolve("node_modules"), join(root, "node_modules"), "junction");
    await Promise.all(Array.from({ length: availableParallelism() + 1 }, work));
  } finally {
    rmSync(root, { recursive: true });
  }
  return failures;
}
