// Compares the public API in dist/ with the reports in etc/, and fails for an export with no doc comment.
// After a change that is meant: npm run build && npm run check:api -- --update
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import {
  CompilerState,
  Extractor,
  ExtractorConfig,
  ExtractorLogLevel,
  type ExtractorMessage,
} from "@microsoft/api-extractor";
import { ENTRY_POINTS, type EntryPoint } from "./entry-points.js";

const CONFIG = resolve("etc/api-extractor.json");
const update = process.argv.includes("--update");
const temp = mkdtempSync(join(tmpdir(), "framehandle-api-"));
const faults = new Set<string>();
let compilerState: CompilerState | undefined;

function declarationsOf({ module }: EntryPoint): string {
  return resolve(module.replace(/\.js$/, ".d.ts"));
}

/** Runs API Extractor on one entry point, and returns whether its report differs from the one in the folder. */
function extract(
  entry: EntryPoint,
  report: { reportFolder: string; includeForgottenExports: boolean },
  isFault: (message: ExtractorMessage) => boolean,
): boolean {
  const reportFileName = entry.specifier.replace("/", "-");
  const config = ExtractorConfig.prepare({
    configObject: {
      ...ExtractorConfig.loadFile(CONFIG),
      mainEntryPointFilePath: declarationsOf(entry),
      apiReport: { enabled: true, reportFileName, reportTempFolder: join(temp, "new"), ...report },
    },
    configObjectFullPath: CONFIG,
    packageJsonFullPath: resolve("package.json"),
  });
  compilerState ??= CompilerState.create(config, { additionalEntryPoints: ENTRY_POINTS.map(declarationsOf) });
  return Extractor.invoke(config, {
    compilerState,
    localBuild: update,
    printApiReportDiff: !update,
    messageCallback(message) {
      message.handled = true;
      if (isFault(message)) faults.add(message.formatMessageWithLocation(process.cwd()));
    },
  }).apiReportChanged;
}

function isUndocumented({ messageId }: ExtractorMessage): boolean {
  return messageId === "ae-undocumented";
}

/** An error class's literal `name` and `code` say all there is to say. */
function needsComment(message: ExtractorMessage): boolean {
  const isErrorTag = /errors?\.d\.ts$/.test(message.sourceFilePath ?? "") && /"(name|code)"/.test(message.text);
  return isUndocumented(message) && !isErrorTag;
}

function isProblem(message: ExtractorMessage): boolean {
  if (message.messageId === "console-api-report-diff") return !update;
  return message.logLevel === ExtractorLogLevel.Error && !isUndocumented(message);
}

try {
  for (const entry of ENTRY_POINTS) {
    // A report also holds the private types that exports are made of, but only the exports need doc comments.
    extract(entry, { reportFolder: temp, includeForgottenExports: false }, needsComment);
    const inEtc = { reportFolder: resolve("etc"), includeForgottenExports: true };
    const changed = extract(entry, inEtc, isProblem);
    if (changed && update) console.log(`Updated the report of ${entry.specifier}`);
    if (changed && !update) {
      faults.add(`${entry.specifier} differs from its report. If that is meant: npm run check:api -- --update`);
    }
  }
} finally {
  rmSync(temp, { recursive: true });
}

for (const fault of faults) console.error(fault);
console.log(`${ENTRY_POINTS.length} entry points, ${faults.size} faults`);
process.exitCode = faults.size > 0 ? 1 : 0;
