import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** The full path of the first of these programs that is on PATH. */
export function findProgram(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path));
}

export function hasPerlModules(...modules: string[]): boolean {
  return spawnSync("perl", [...modules.map((name) => `-M${name}`), "-e1"]).status === 0;
}

/** A `describe` that needs a system program. Where that is missing it is skipped with a reason, or fails in CI. */
export function describeNeeding(program: string, found: unknown, title: string, suite: () => void): void {
  const reason = `${program} is not installed`;
  if (found) {
    describe(title, suite);
  } else if (process.env.CI === "true") {
    test(title, () => Promise.reject(new Error(reason)));
  } else {
    process.stderr.write(`Skipping "${title}": ${reason}\n`);
    describe.skip(`${title} (${reason})`, suite);
  }
}
