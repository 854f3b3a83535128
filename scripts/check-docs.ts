// Checks the links of the given pages (default: all), compiles their code blocks, and runs those not marked `no-run`.
import { readdirSync } from "node:fs";
import { typeErrors } from "./docs/compile.js";
import { brokenLinks } from "./docs/links.js";
import { readPage } from "./docs/page.js";
import { runFailures } from "./docs/run.js";

const LANGUAGES = ["ts", "typescript", "js", "javascript"];

function allPages(): string[] {
  const manual = readdirSync("docs").filter((name) => name.endsWith(".md"));
  return ["README.md", "CHANGELOG.md", ...manual.map((name) => `docs/${name}`)];
}

const pages = (process.argv.length > 2 ? process.argv.slice(2) : allPages()).map(readPage);
const blocks = pages.flatMap((page) => page.blocks).filter(({ tags }) => LANGUAGES.includes(tags[0]));
const runnable = blocks.filter(({ tags }) => !tags.includes("no-run"));

const faults = [...pages.flatMap(brokenLinks), ...typeErrors(blocks), ...(await runFailures(runnable))];

for (const fault of faults) console.error(fault);
console.log(`${pages.length} pages, ${blocks.length} blocks compiled, ${runnable.length} run, ${faults.length} faults`);
process.exitCode = faults.length > 0 ? 1 : 0;
