// Builds dist/esm and dist/cjs, each with its own declarations.
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

function compile(...flags: string[]): void {
  execFileSync(process.execPath, [tsc, "--project", "tsconfig.build.json", ...flags], { stdio: "inherit" });
}

rmSync("dist", { recursive: true, force: true });
compile();
compile("--module", "commonjs", "--outDir", "dist/cjs", "--noCheck");
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": false }\n');
