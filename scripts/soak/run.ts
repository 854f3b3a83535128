import { parseArgs } from "node:util";
import { Random } from "../fuzz/random.js";
import { Cuts } from "./cuts.js";
import { leaks, measure, measureAtRest } from "./resources.js";
import { Round } from "./round.js";

const WARM_UP_MS = 3000;

const { values } = parseArgs({
  options: {
    connections: { type: "string", default: "1000" },
    seconds: { type: "string", default: "120" },
    cuts: { type: "string", default: "1000" },
    seed: { type: "string", default: "1" },
  },
});
const [connections, seconds, cuts, seed] = [values.connections, values.seconds, values.cuts, values.seed].map(Number);
if (!(connections >= 1 && seconds > 0 && cuts >= 1 && Number.isInteger(seed))) {
  console.error("Usage: npm run soak -- [--connections N] [--seconds N] [--cuts N] [--seed N]");
  process.exit(2);
}

function report(title: string, figures: object): void {
  const list = Object.entries(figures).map(([name, figure]) => `${name} ${String(figure)}`);
  console.log(`${title.padEnd(8)}${list.join(", ")}`);
}

const random = new Random(seed);
// The first connections load and compile code and open descriptors that Node then keeps.
const warmUp = new Round(random);
await warmUp.run(Math.min(connections, 200), WARM_UP_MS);
const before = await measure();

console.log(`${connections} connections for ${seconds} s, seed ${seed}`);
const round = new Round(random);
const faults = await round.run(connections, seconds * 1000);
const link = new Cuts(random);
await link.run(cuts);
const after = await measureAtRest(before);
report("traffic", round.counts);
report("faults", faults);
report("link", link.counts);
report("before", before);
report("after", after);

const problems = [...warmUp.problems, ...round.problems, ...link.problems, ...leaks(before, after)];
for (const problem of problems.slice(0, 20)) console.log(`FAIL ${problem}`);
if (problems.length > 0) process.exit(1);
console.log("ok: every frame was whole and in sequence, every await settled, and nothing leaked");
