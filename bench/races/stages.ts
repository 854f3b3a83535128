import { once } from "node:events";
import { type Transform, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { decodeTransform } from "framehandle/node";
import split2 from "split2";
import { type Contender, type Race, streamOf } from "../race.js";
import { FRAMINGS, texts, workload } from "../workloads.js";

/** The same consumer after our stage and after split2. */
function lineRace(title: string, consume: (stage: () => Transform) => Contender): Race {
  return {
    title: `\`decodeTransform("line")\`, ${title}`,
    workload: () => workload(texts(200_000, 64), FRAMINGS.line),
    ours: consume(() => decodeTransform("line")),
    peers: { split2: consume(() => split2()) },
  };
}

export const STAGE_RACES: Race[] = [
  lineRace("events", (stage) => async (tally, work) => {
    const lines = streamOf(work).pipe(stage());
    lines.on("data", (line: string) => tally.text(line));
    await once(lines, "end");
  }),
  lineRace("into a `Writable`", (stage) => (tally, work) => {
    const sink = new Writable({ objectMode: true, write: (line: string, _, done) => (tally.text(line), done()) });
    return pipeline(streamOf(work), stage(), sink);
  }),
  lineRace("`for await`", (stage) => async (tally, work) => {
    for await (const line of streamOf(work).pipe(stage())) tally.text(line as string);
  }),
];
