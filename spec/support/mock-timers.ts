// Reads from memory and runs an idle timer under node:test's mock timers, which fake no `performance.now`.
import { mock } from "node:test";

async function main() {
  const early = process.argv[2] === "before";
  if (early) mock.timers.enable();
  const { open, pair } = await import("framehandle");
  if (!early) mock.timers.enable();

  let lines = 0;
  for await (const _ of open(Array<string>(20_000).fill("a\n"))) lines++;

  const beats: number[] = [];
  const [near, far] = pair();
  near.setIdleTimeout(100, "read", () => beats.push(Date.now()));
  while (Date.now() < 300) {
    mock.timers.tick(20);
    if (Date.now() === 160) await far.write("traffic");
  }
  console.log(`${lines} lines, beats at ${beats.join(" ")}`);
}

void main();
