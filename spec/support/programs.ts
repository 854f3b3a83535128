import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";

const pathFolders = () => (process.env.PATH ?? "").split(delimiter).filter(Boolean);

/** The full path of the first of these programs that is on PATH. */
export function findProgram(...names: string[]): string | undefined {
  return names.flatMap((name) => pathFolders().map((folder) => join(folder, name))).find((path) => existsSync(path));
}

/** The folder that holds PostgreSQL's `initdb` and `postgres`. Debian keeps them off PATH, in a folder for each version. */
export function findPostgres(): string | undefined {
  const debian = "/usr/lib/postgresql";
  const newestFirst = (existsSync(debian) ? readdirSync(debian) : []).sort((a, b) => Number(b) - Number(a));
  return [...pathFolders(), ...newestFirst.map((version) => join(debian, version, "bin"))].find((folder) =>
    ["initdb", "postgres"].every((name) => existsSync(join(folder, name))),
  );
}

/** Options of `spawn` for a program that refuses to run as root, as PostgreSQL does. Its folder needs the same owner. */
export function unprivilegedUser(): { uid: number; gid: number } | undefined {
  const nobody = 65534;
  return process.getuid?.() === 0 ? { uid: nobody, gid: nobody } : undefined;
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

/** A suite that runs `sh` and the POSIX tools that come with it. */
export function describeWithShell(title: string, suite: () => void): void {
  describeNeeding("sh", findProgram("sh"), title, suite);
}
