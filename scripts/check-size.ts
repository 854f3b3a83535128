// Measures what a page pays for `open` and the built-in formats, and fails above the ceiling. Build first.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const MAX_GZIPPED_KIB = 27;

const entry = fileURLToPath(new URL("../dist/esm/index.js", import.meta.url));

function inKib(bytes: number): string {
  return `${(bytes / 1024).toFixed(1)} KiB`;
}

if (!existsSync(entry)) {
  console.error("There is no dist/esm/index.js to measure; run `npm run build` first.");
  process.exit(1);
}

// Nothing is external or replaced, so an import of a Node module fails the bundle.
const { outputFiles } = await build({
  stdin: { contents: `export { open } from ${JSON.stringify(entry)};`, resolveDir: "." },
  bundle: true,
  minify: true,
  platform: "browser",
  format: "esm",
  target: "es2022",
  write: false,
});
const minified = outputFiles[0].contents;
const gzipped = gzipSync(minified, { level: 9 }).length;

console.log(`open, with all built-in formats: ${inKib(minified.length)} minified, ${inKib(gzipped)} gzipped`);
const excess = gzipped - MAX_GZIPPED_KIB * 1024;
if (excess > 0) {
  console.error(`That is ${excess} bytes over the ceiling of ${MAX_GZIPPED_KIB} KiB.`);
  process.exitCode = 1;
}
