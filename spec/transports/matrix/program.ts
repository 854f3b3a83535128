// Runs cells in a process of its own, which then has nothing left to do: program ENDING ADDRESS KIND...
import { writeSync } from "node:fs";
import { type Ending, lines, openNear, runCell } from "./cells.js";
import type { Kind } from "./kind.js";
import { kinds, readTable } from "./table.js";

const [ending, address, ...names] = process.argv.slice(2);

async function run(kind: Kind): Promise<void> {
  const row = readTable().get(kind.row)!;
  if ("make" in kind) return runCell(kind, row, ending as Ending);
  const near = await kind.near(Number(address) || address);
  const handle = openNear(near);
  if (row.writes) await handle.write(lines(1000));
  else await handle.read("line");
  await handle.close();
  near.carryOn?.();
}

void (async () => {
  for (const kind of kinds.filter(({ name }) => names.includes(name))) {
    await run(kind);
    writeSync(2, `${kind.name}\n`);
  }
})();
