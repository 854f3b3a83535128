import { readFileSync } from "node:fs";
import { join } from "node:path";

export interface EntryPoint {
  /** What users import, such as "framehandle/node". */
  readonly specifier: string;
  /** Its source, relative to the package. */
  readonly source: string;
  /** The built ES module, relative to the package. */
  readonly module: string;
}

/** The entry points that the package in a folder lists. */
export function entryPointsOf(folder: string): EntryPoint[] {
  const { name, exports } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as {
    name: string;
    exports: Record<string, string | { import: string }>;
  };
  return Object.entries(exports).flatMap(([path, target]) => {
    if (typeof target === "string") return [];
    return [{ specifier: name + path.slice(1), source: `lib${path.slice(1)}/index.ts`, module: target.import }];
  });
}

/** This package's. Every script runs in its root. */
export const ENTRY_POINTS = entryPointsOf(".");
