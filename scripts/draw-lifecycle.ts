// Draws the lifecycle's table into docs/architecture.md. With --check, it fails if the diagram there is out of date.
import { readFileSync, writeFileSync } from "node:fs";
import { TRANSITIONS } from "../lib/engine/lifecycle.js";

const PAGE = "docs/architecture.md";

function drawVariable(name: string): string[] {
  const arrows = new Map<string, string[]>();
  for (const [event, moves] of Object.entries<Partial<Record<string, Record<string, string>>>>(TRANSITIONS)) {
    for (const [from, to] of Object.entries(moves[name] ?? {})) {
      const arrow = `${name}.${from}-->${name}.${to}`;
      arrows.set(arrow, [...(arrows.get(arrow) ?? []), event]);
    }
  }
  return [...arrows].map(([arrow, events]) => `  ${arrow.replace("-->", `-->|${events.join(", ")}|`)}`);
}

const variables = new Set(Object.values(TRANSITIONS).flatMap((moves) => Object.keys(moves)));
const diagram = ["flowchart LR", ...[...variables].flatMap(drawVariable)].join("\n");
const page = readFileSync(PAGE, "utf8");
const drawn = page.replace(/(?<=```mermaid\n)[^`]*/, `${diagram}\n`);

if (!process.argv.includes("--check")) {
  writeFileSync(PAGE, drawn);
} else if (!page.includes(`${diagram}\n\`\`\``)) {
  console.error(`The diagram in ${PAGE} differs from the table; run \`npm run docs:lifecycle\`.`);
  process.exitCode = 1;
}
