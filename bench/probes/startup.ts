import { execFile } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { printHead, printRow, rate } from "../report.js";
import { interleave, type Standing } from "../rounds.js";

/** What a short-lived program meets. Each sample takes a new process, which runs `program`: first-use.ts, bundled. */
export async function reportStartup(node: string, program: string, dist: string, rounds: number): Promise<Standing[]> {
  const race = (job: string, ...contenders: string[]): Promise<number[]> => {
    const sample = async (contender: string): Promise<number> =>
      Number((await promisify(execFile)(node, ["--expose-gc", program, job, contender])).stdout);
    // One round that does not count fills the system's file cache.
    return interleave(
      contenders.map((contender) => () => sample(contender)),
      rounds,
      1,
    );
  };

  const library = pathToFileURL(join(dist, "esm/index.js")).href;
  const times = (await race("import", library, import.meta.resolve("it-length-prefixed"))).map((pace) => 1000 / pace);
  printHead("Work", "ms", "Peer", "Its ms", "Ratio of the times");
  printRow(
    "time to import",
    times[0].toFixed(1),
    "it-length-prefixed",
    times[1].toFixed(1),
    (times[0] / times[1]).toFixed(2),
  );

  const [ours, readline] = await race("lines", "ours", "readline");
  const standing = { title: "lines, first pass in a new process", peer: "readline", ratio: ours / readline };
  printHead("Work", "Frames/s", "Peer", "Its frames/s", "Ratio");
  printRow(standing.title, rate(ours), standing.peer, rate(readline), standing.ratio.toFixed(2));
  return [standing];
}
