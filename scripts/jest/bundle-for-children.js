// Many specs start a program with `--import tsx`, which would load lib/ file by file each time. This bundles lib/ once,
// and has tsx resolve the package's name to that bundle.
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "esbuild";

export default async function bundleForChildren() {
  const outdir = mkdtempSync(join(tmpdir(), "framehandle-lib-"));
  process.on("exit", () => rmSync(outdir, { recursive: true, force: true }));

  const entryPoints = [".", ...readdirSync("lib")].map((name) => join("lib", name, "index.ts")).filter(existsSync);
  await build({ entryPoints, outdir, bundle: true, splitting: true, keepNames: true, format: "esm", platform: "node" });

  const tsconfig = {
    extends: resolve("tsconfig.json"),
    compilerOptions: { paths: { framehandle: ["./index.js"], "framehandle/*": ["./*/index.js"] } },
  };
  writeFileSync(join(outdir, "package.json"), '{ "type": "module" }');
  writeFileSync(join(outdir, "tsconfig.json"), JSON.stringify(tsconfig));
  process.env.TSX_TSCONFIG_PATH = join(outdir, "tsconfig.json");
}
