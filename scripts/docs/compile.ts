import { resolve } from "node:path";
import ts from "typescript";
import type { Block } from "./page.js";

/** A line for each type error. Each block is a module of its own, with the project's strict options and Node's types. */
export function typeErrors(blocks: readonly Block[]): string[] {
  const config: unknown = ts.readConfigFile("tsconfig.json", (path) => ts.sys.readFile(path)).config;
  const options: ts.CompilerOptions = {
    ...ts.parseJsonConfigFileContent(config, ts.sys, process.cwd()).options,
    types: ["node"],
    checkJs: true,
    allowJs: true,
    moduleDetection: ts.ModuleDetectionKind.Force,
  };
  const files = new Map(
    blocks.map((block) => {
      const extension = block.tags[0].startsWith("j") ? "js" : "ts";
      return [`${resolve(block.page).replaceAll("\\", "/")}.${block.line}.${extension}`, block];
    }),
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path)?.code ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], options, host);

  return [...files].flatMap(([path, { page, line }]) => {
    const file = program.getSourceFile(path);
    if (!file) return [`${page}:${line}: the compiler did not load this block`];
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((found) => {
      const at = line + 1 + file.getLineAndCharacterOfPosition(found.start ?? 0).line;
      return `${page}:${at}: ${ts.flattenDiagnosticMessageText(found.messageText, "\n")}`;
    });
  });
}
