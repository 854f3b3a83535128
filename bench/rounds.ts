import { spawnSync } from "node:child_process";
import { Child, type Runtime } from "./child.js";
import { contendersOf, type Race } from "./race.js";
import { printHead, printRow, rate, trimmedMean } from "./report.js";

export interface Standing {
  readonly title: string;
  readonly peer: string;
  readonly ratio: number;
}

const WARM_UP_ROUNDS = 10;

/** The rate of each lane, whose function runs one round. They take turns, so that a slow spell hits all of them. */
export async function interleave(
  lanes: readonly (() => Promise<number>)[],
  rounds: number,
  warmUp = WARM_UP_ROUNDS,
): Promise<number[]> {
  const times = lanes.map((): number[] => []);
  for (let round = -warmUp; round < rounds; round++) {
    for (const [lane, runRound] of lanes.entries()) {
      const measured = await runRound();
      if (round >= 0) times[lane].push(1 / measured);
    }
  }
  return times.map((samples) => 1 / trimmedMean(samples));
}

async function runRace(race: Race, runtime: Runtime, rounds: number): Promise<Record<string, number>> {
  const server = race.serve && new Child(runtime);
  const lanes = Object.keys(contendersOf(race)).map((name) => ({ name, child: new Child(runtime) }));
  try {
    const address = await server?.call<string>("serve", race.title);
    const rates = await interleave(
      lanes.map(
        ({ name, child }) =>
          () =>
            child.call("round", race.title, name, address),
      ),
      rounds,
    );
    return Object.fromEntries(lanes.map(({ name }, lane) => [name, rates[lane]]));
  } finally {
    for (const { child } of lanes) await child.stop();
    await server?.stop();
  }
}

export async function runRaces(races: readonly Race[], runtime: Runtime, rounds: number): Promise<Standing[]> {
  const standings: Standing[] = [];
  printHead("Work", "Frames/s", "Fastest peer", "Its frames/s", "Ratio", "Floor", "Share of floor");
  for (const race of races) {
    const { title, needs } = race;
    if (needs && spawnSync(needs, ["--version"]).error) {
      printRow(title, `skipped: ${needs} is not installed`);
      continue;
    }
    const { ours, floor, ...peers } = await runRace(race, runtime, rounds);
    const [peer, best] = Object.entries(peers).sort((a, b) => b[1] - a[1])[0];
    const ratio = ours / best;
    const floorCells = floor ? [rate(floor), `${Math.round((100 * ours) / floor)}%`] : ["", ""];
    printRow(title, rate(ours), peer, rate(best), ratio.toFixed(2), ...floorCells);
    standings.push({ title, peer, ratio });
  }
  return standings;
}
