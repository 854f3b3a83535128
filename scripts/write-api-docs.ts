// Writes docs/api from the doc comments. With --check it writes nothing, and fails if those pages are not current.
// Either way it fails for an exported function that has no example.
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  Application,
  Converter,
  type DeclarationReflection,
  type ProjectReflection,
  ReflectionKind,
  type TypeDocOptions,
} from "typedoc";
import type { PluginOptions } from "typedoc-plugin-markdown";
import { ENTRY_POINTS } from "./entry-points.js";

const FOLDER = "docs/api";

const OPTIONS: TypeDocOptions & PluginOptions = {
  name: "API reference",
  entryPoints: ENTRY_POINTS.map(({ source }) => source),
  tsconfig: "tsconfig.build.json",
  plugin: ["typedoc-plugin-markdown"],
  router: "module",
  flattenOutputFiles: true,
  readme: "none",
  logLevel: "Warn",
  skipErrorChecking: true,
  // Links to the source would hold a commit's hash, and change with each.
  disableSources: true,
  excludeExternals: true,
  excludeInternal: true,
  validation: { notExported: false },
  groupOrder: ["Functions", "Classes", "Variables", "Interfaces", "Type Aliases"],
  hidePageHeader: true,
  useCodeBlocks: true,
  useHTMLAnchors: true,
  parametersFormat: "table",
  propertiesFormat: "table",
  typeDeclarationFormat: "table",
};

/** Names each page as users import it, and leaves a member to the page of the type that declares it. */
function tidy(project: ProjectReflection): void {
  for (const module of project.children ?? []) module.name = `framehandle/${module.name}`.replace("/index", "");
  const types = project.getReflectionsByKind(ReflectionKind.ClassOrInterface) as DeclarationReflection[];
  const repeated = types.flatMap(({ children = [], extendedTypes = [] }) => {
    const bases = extendedTypes.map((base) => (base.type === "reference" ? base.reflection : undefined));
    return children.filter(
      ({ name, flags }) => flags.isInherited && bases.some((base) => base?.getChildByName([name])),
    );
  });
  for (const member of repeated) project.removeReflection(member);
}

function withoutExample(project: ProjectReflection): string[] {
  return (project.getReflectionsByKind(ReflectionKind.Function) as DeclarationReflection[])
    .filter((declared) => {
      const examples = [declared, ...(declared.signatures ?? [])].flatMap(
        ({ comment }) => comment?.getTags("@example") ?? [],
      );
      return !examples.some(({ content }) => content.some(({ text }) => text.startsWith("```ts")));
    })
    .map((declared) => `${declared.getFriendlyFullName()} needs an @example with a fenced ts block`);
}

function pagesIn(folder: string): string {
  const names = existsSync(folder) ? readdirSync(folder).sort() : [];
  return JSON.stringify(names.map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

const out = mkdtempSync(join(tmpdir(), "framehandle-api-"));
try {
  const app = await Application.bootstrapWithPlugins({ ...OPTIONS, out }, []);
  app.converter.on(Converter.EVENT_RESOLVE_END, ({ project }) => tidy(project), 1000);
  const project = await app.convert();
  if (!project) throw new Error("TypeDoc could not read the source");
  app.validate(project);
  await app.generateOutputs(project);

  const faults = withoutExample(project);
  if (app.logger.hasErrors() || app.logger.hasWarnings()) faults.push("TypeDoc has complaints, which stand above");
  if (!process.argv.includes("--check")) {
    rmSync(FOLDER, { recursive: true, force: true });
    cpSync(out, FOLDER, { recursive: true });
  } else if (pagesIn(out) !== pagesIn(FOLDER)) {
    faults.push(`${FOLDER} is not current; run \`npm run docs:api\``);
  }
  for (const fault of faults) console.error(fault);
  console.log(`${readdirSync(out).length} pages of reference, ${faults.length} faults`);
  process.exitCode = faults.length > 0 ? 1 : 0;
} finally {
  rmSync(out, { recursive: true });
}
