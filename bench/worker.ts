// The program of every measured process. A job that throws ends the process, which its parent reports.
import { deepStrictEqual } from "node:assert";
import { GROWTH_JOBS } from "./probes/growth.js";
import { MEMORY_JOBS } from "./probes/memory.js";
import { SERVER_JOBS } from "./probes/server.js";
import { contendersOf, type Race } from "./race.js";
import { RACES } from "./races/index.js";
import { Tally } from "./tally.js";
import type { Workload } from "./workloads.js";

const raceTitled = (title: string): Race =>
  Object.values(RACES)
    .flat()
    .filter((race) => race.title === title)[0];

let workload: Workload | undefined;

const JOBS: Record<string, (...args: never[]) => unknown> = {
  ...GROWTH_JOBS,
  ...MEMORY_JOBS,
  ...SERVER_JOBS,

  serve: (title: string) => raceTitled(title).serve?.(raceTitled(title).workload()),

  /** Gives frames a second. */
  async round(title: string, contender: string, address: string): Promise<number> {
    const race = raceTitled(title);
    const tally = new Tally();
    workload ??= race.workload();
    const began = performance.now();
    await contendersOf(race)[contender](tally, workload, address);
    const seconds = (performance.now() - began) / 1000;
    deepStrictEqual(tally, workload.expected);
    return tally.frames / seconds;
  },
};

process.on("message", ({ job, args }: { job: string; args: never[] }) => {
  void Promise.resolve(JOBS[job](...args)).then((value) => process.send?.({ value }));
});
process.on("disconnect", () => process.exit());
