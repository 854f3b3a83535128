import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build, type BuildOptions } from "esbuild";

const BENCH = fileURLToPath(new URL(".", import.meta.url));

/** Compiles a program of the benchmark against the built package, so that no loader is part of what is measured. */
export async function bundle(entry: string, dist: string, platform: BuildOptions["platform"]): Promise<string> {
  const outfile = join(BENCH, "node_modules/.cache", entry.replace(/ts$/, "mjs"));
  const external = platform === "node";
  await build({
    entryPoints: [join(BENCH, entry)],
    outfile,
    bundle: true,
    format: "esm",
    platform,
    packages: external ? "external" : "bundle",
    plugins: [
      {
        name: "built package",
        setup(plugin) {
          plugin.onResolve({ filter: /^framehandle/ }, ({ path }) => {
            const file = join(dist, "esm", path.slice("framehandle".length), "index.js");
            return { path: external ? pathToFileURL(file).href : file, external };
          });
        },
      },
    ],
  });
  return outfile;
}
