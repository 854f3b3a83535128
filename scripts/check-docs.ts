// Checks the links of the given pages (default: all), compiles their code blocks, and runs those not marked `no-run`.
// Of a source file it compiles the examples in the doc comments.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { typeErrors } from "./docs/compile.js";
import { brokenLinks } from "./docs/links.js";
import { readExamples, readPage } from "./docs/page.js";
import { runFailures } from "./docs/run.js";

const LANGUAGES = ["ts", "typescript", "js", "javascript"];

function filesIn(folder: string, extension: string): string[] {
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return paths.filter((path) => path.endsWith(extension)).map((path) => join(folder, path));
}

function allFiles(): string[] {
  const front = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "examples/README.md"];
  // The programs of each released manual must go on working too.
  return [...front, ...filesIn("docs", ".md"), ...filesIn("spec/release", ".md"), ...filesIn("lib", ".ts")];
}

const files = process.argv.length > 2 ? process.argv.slice(2) : allFiles();
const pages = files.filter((path) => path.endsWith(".md")).map(readPage);
const examples = files.filter((path) => path.endsWith(".ts")).flatMap(readExamples);
// The code in the generated reference is signatures, and copies of the examples.
const written = pages.filter(({ path }) => !path.startsWith(join("docs", "api")));
const programs = written.flatMap((page) => page.blocks).filter(({ tags }) => LANGUAGES.includes(tags[0]));
const runnable = programs.filter(({ tags }) => !tags.includes("no-run"));
const blocks = [...programs, ...examples.filter(({ tags }) => LANGUAGES.includes(tags[0]))];

const faults = [...pages.flatMap(brokenLinks), ...typeErrors(blocks), ...(await runFailures(runnable))];

for (const fault of faults) console.error(fault);
console.log(`${files.length} files, ${blocks.length} blocks compiled, ${runnable.length} run, ${faults.length} faults`);
process.exitCode = faults.length > 0 ? 1 : 0;
