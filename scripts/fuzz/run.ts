import { parseArgs } from "node:util";
import { createContext, runInContext } from "node:vm";
import { type Case, makeCase } from "./cases.js";
import { judge, type Tally } from "./judge.js";
import { Random } from "./random.js";
import { type Target, TARGETS } from "./targets.js";

const BATCH = 2000;
const BATCH_TIME_LIMIT_MS = 30_000;
const MEMORY_LIMIT = 512 * 1024 * 1024;

const { values, positionals } = parseArgs({
  options: { inputs: { type: "string", default: "50000" }, seed: { type: "string", default: "1" } },
  allowPositionals: true,
});
const inputs = Number(values.inputs);
const seed = Number(values.seed);
const targets = positionals.length > 0 ? TARGETS.filter(({ name }) => positionals.includes(name)) : TARGETS;
if (!(inputs > 0) || !Number.isInteger(seed) || targets.length < new Set(positionals).size) {
  console.error(
    `Usage: npm run fuzz -- [--inputs N] [--seed N] [DECODER...]\nDecoders: ${TARGETS.map(({ name }) => name).join(" ")}`,
  );
  process.exit(2);
}

function checkMemory(): void {
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  const used = Math.max(heapUsed + arrayBuffers, process.resourceUsage().maxRSS * 1024);
  if (used > MEMORY_LIMIT) throw new Error(`${used} bytes of memory were in use during the last ${BATCH} inputs`);
}

/** Returns whether the decoder held. */
function fuzz(target: Target): boolean {
  const random = new Random(seed);
  const tally: Tally = { frames: 0, BAD_FRAME: 0, FRAME_TOO_LARGE: 0, TRUNCATED: 0 };
  const started = performance.now();
  let current: Case | undefined;
  let count = 0;
  const batch = (): void => {
    for (const end = Math.min(inputs, count + BATCH); count < end; count++) {
      judge(target, (current = makeCase(random, target)), tally);
    }
  };
  const context = createContext({ batch });
  try {
    while (count < inputs) {
      // Only this kind of time limit can break a loop that never yields.
      runInContext("batch()", context, { timeout: BATCH_TIME_LIMIT_MS });
      checkMemory();
    }
  } catch (error) {
    console.log(
      `FAIL ${target.name}, input ${count} of seed ${seed}: ${(error as Error).message}\n     ${JSON.stringify(current)}`,
    );
    return false;
  }
  const outcomes = Object.entries(tally).map(([outcome, times]) => `${times} ${outcome}`);
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log(`ok   ${target.name.padEnd(24)} ${count} inputs in ${seconds} s: ${outcomes.join(", ")}`);
  return true;
}

// Most inputs end in an error, and its stack would cost more than the decoding.
Error.stackTraceLimit = 0;
const failures = targets.filter((target) => !fuzz(target)).length;
console.log(`${targets.length} decoders, ${failures} failed; peak memory ${process.resourceUsage().maxRSS >> 10} MiB`);
process.exitCode = failures > 0 ? 1 : 0;
