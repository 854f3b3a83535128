// Compares the public API in dist/ with the reports in etc/, and fails for an export with no doc comment.
// After a change that is meant: npm run build && npm run check:api -- --update
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Extractor, ExtractorConfig, type IConfigFile } from "@microsoft/api-extractor";
import { ENTRY_POINTS, type EntryPoint } from "./entry-points.js";

const update = process.argv.includes("--update");
const shared = ExtractorConfig.loadFile("etc/api-extractor.json");

function check({ specifier, module }: EntryPoint, reportTempFolder: string): boolean {
  const configObject: IConfigFile = {
    ...shared,
    mainEntryPointFilePath: resolve(module.replace(/\.js$/, ".d.ts")),
    apiReport: { ...shared.apiReport, enabled: true, reportFileName: specifier.replace("/", "-"), reportTempFolder },
  };
  const config = ExtractorConfig.prepare({
    configObject,
    configObjectFullPath: resolve("etc/api-extractor.json"),
    packageJsonFullPath: resolve("package.json"),
  });
  const { succeeded } = Extractor.invoke(config, { localBuild: update, printApiReportDiff: !update });
  return succeeded;
}

const temp = mkdtempSync(join(tmpdir(), "framehandle-api-"));
try {
  const failed = ENTRY_POINTS.filter((entry) => !check(entry, temp)).map(({ specifier }) => specifier);
  if (failed.length > 0) {
    console.error(`The API check failed for ${failed.join(", ")}.`);
    console.error("If a change to a report is meant, run: npm run build && npm run check:api -- --update");
    process.exitCode = 1;
  }
} finally {
  rmSync(temp, { recursive: true });
}
