// npm run bench -- [section...] [--only TEXT] [--rounds N] [--node PATH] [--dist FOLDER] [--chart FILE]
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { reportChromium } from "./browser/report.js";
import { bundle } from "./bundle.js";
import { chart } from "./chart.js";
import { reportGrowth } from "./probes/growth.js";
import { reportMemory } from "./probes/memory.js";
import { reportServer } from "./probes/server.js";
import { reportStartup } from "./probes/startup.js";
import { RACES } from "./races/index.js";
import { runRaces, type Standing } from "./rounds.js";

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: "string", default: "" },
    rounds: { type: "string", default: "40" },
    node: { type: "string", default: process.execPath },
    dist: { type: "string", default: "dist" },
    chart: { type: "string" },
  },
});

const dist = resolve(flags.dist);
const rounds = Number(flags.rounds);
const runtime = { node: flags.node, worker: await bundle("worker.ts", dist, "node") };
const standings: Standing[] = [];

const sections: Record<string, () => Promise<unknown>> = {
  ...Object.fromEntries(
    Object.entries(RACES).map(([name, races]) => {
      const chosen = races.filter(({ title }) => title.includes(flags.only));
      return [name, async () => standings.push(...(await runRaces(chosen, runtime, rounds)))];
    }),
  ),
  async startup() {
    standings.push(
      ...(await reportStartup(flags.node, await bundle("probes/first-use.ts", dist, "node"), dist, rounds)),
    );
  },
  growth: () => reportGrowth(runtime, flags.only),
  memory: () => reportMemory(runtime, flags.only),
  server: () => reportServer(runtime),
  chromium: () => reportChromium(dist, rounds),
};

const unknown = positionals.find((name) => !Object.hasOwn(sections, name));
if (unknown) throw new RangeError(`No section "${unknown}"; there are: ${Object.keys(sections).join(", ")}`);

const version = execFileSync(runtime.node, ["--version"], { encoding: "utf8" }).trim();
console.log(`Node ${version}, ${cpus().length} cores of ${cpus()[0].model}, ${rounds} rounds`);
for (const name of positionals.length > 0 ? positionals : Object.keys(sections)) {
  console.log(`\n## ${name}`);
  await sections[name]();
}
if (flags.chart) writeFileSync(flags.chart, chart(standings));
