// Fails if modules in lib/ import each other in a circle at run time. Imports of types alone do not count.
import { readdirSync } from "node:fs";
import { build } from "esbuild";

const entryPoints = readdirSync("lib", { recursive: true, encoding: "utf8" })
  .filter((path) => path.endsWith(".ts"))
  .map((path) => `lib/${path}`);

const { metafile } = await build({
  entryPoints,
  bundle: true,
  platform: "node",
  outdir: "unused",
  write: false,
  metafile: true,
});

const cleared = new Set<string>();
const cycles: string[] = [];

function visit(module: string, trail: readonly string[]): void {
  if (trail.includes(module)) {
    cycles.push([...trail.slice(trail.indexOf(module)), module].join(" -> "));
  } else if (!cleared.has(module)) {
    for (const { path, external } of metafile.inputs[module].imports) if (!external) visit(path, [...trail, module]);
    cleared.add(module);
  }
}

for (const module of Object.keys(metafile.inputs)) visit(module, []);

for (const cycle of cycles) console.error(`Import cycle: ${cycle}`);
console.log(`${cleared.size} modules, ${cycles.length} import cycles`);
process.exitCode = cycles.length > 0 ? 1 : 0;
