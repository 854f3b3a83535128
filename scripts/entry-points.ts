import { readFileSync } from "node:fs";

export interface EntryPoint {
  /** What users import, such as "framehandle/node". */
  readonly specifier: string;
  /** The built ES module, relative to the package. */
  readonly module: string;
}

const manifest = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8")) as {
  name: string;
  exports: Record<string, string | { import: string }>;
};

export const ENTRY_POINTS: EntryPoint[] = Object.entries(manifest.exports).flatMap(([path, target]) =>
  typeof target === "string" ? [] : [{ specifier: manifest.name + path.slice(1), module: target.import }],
);
