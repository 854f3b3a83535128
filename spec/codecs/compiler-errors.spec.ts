import { join } from "node:path";
import ts from "typescript";

const PRELUDE = `import * as fh from "../../lib/index.js"; declare const handle: fh.Handle;
type Same<A, B> = [A, B] extends [B, A] ? true : false; declare function is<A>(): <B>(value: B, same: Same<A, B>) => void;`;

const MISSPELT = [
  'handle.read("line", { wrongName: 5 })',
  'handle.read("line", { eol: "\\n", wrongName: true })',
  'handle.read("chunk", 4, { timeout: 5, wrongName: 5 })',
  'handle.peek("netstring", { timeout: 5, wrongName: "a" })',
  'handle.frames("json", { maxDepth: 5, wrongName: () => {} })',
  'handle.batches("varint", { bigint: true, wrongName: null })',
  'handle.read("line", { eol: "\\n", wrongName: undefined })',
  'handle.write("line", "a", { eol: "\\n", wrongName: 5 })',
  'handle.writeAll("ndjson", [1], { timeout: 5, wrongName: 5 })',
  'fh.encodeFrame("netstring", "a", { encoding: "latin1", wrongName: 5 })',
  'fh.decodeFrame("line", new Uint8Array(), { eol: "a", wrongName: 5 })',
  'fh.line({ eol: "\\n", wrongName: 5 })',
  'fh.netstring({ encoding: "utf-8", wrongName: 5 })',
  "fh.chunk(4, { maxFrameSize: 4, wrongName: 5 })",
  "fh.chunk({ size: 4, wrongName: 5 })",
  'fh.int({ type: "u8", wrongName: 5 })',
  "fh.json({ maxDepth: 5, wrongName: 5 })",
];

const UNDEFINED = [
  'is<string>()(await handle.read("line", { eol: undefined, keepEol: undefined, unterminated: undefined }), true)',
  'is<fh.Bytes>()(await handle.read("netstring", { encoding: undefined, invalid: undefined, timeout: undefined }), true)',
  'is<fh.Bytes | string>()(await handle.read("rest", {} as fh.TextOptions), true)',
  'is<fh.Bytes>()(await handle.read("chunk", 4, { encoding: undefined, maxFrameSize: undefined }), true)',
  "is<fh.Bytes>()(await handle.read(fh.lengthPrefixed({ prefix: undefined, pack: undefined, separator: undefined, adjust: undefined })), true)",
  'is<number>()(await handle.read(fh.int({ type: "u8", bigint: undefined })), true)',
  'is<number>()(await handle.read("json", { schema: undefined, parse: Number, maxDepth: undefined }), true)',
  'is<string>()(await handle.read("regex", { accept: /a/, reject: undefined, skip: undefined }), true)',
  'handle.write("ndjson", 1, { stringify: undefined, writeSchema: undefined, parse: undefined })',
  'handle.write("chunk", "a", { size: undefined })',
];

/** The compiler's errors for each statement. */
const errors = new Map<string, string>();

beforeAll(() => {
  const statements = [...MISSPELT, ...UNDEFINED];
  const path = join(__dirname, "statements.ts");
  const options = { strict: true, exactOptionalPropertyTypes: true, target: ts.ScriptTarget.ES2022, types: [] };
  const file = ts.createSourceFile(path, [...statements, PRELUDE].join(";\n"), options.target);
  const host = ts.createCompilerHost(options);
  const program = ts.createProgram([path], options, {
    ...host,
    getSourceFile: (name, ...rest) => (name === file.fileName ? file : host.getSourceFile(name, ...rest)),
  });
  for (const { start = 0, messageText } of program.getSemanticDiagnostics(file)) {
    const statement = statements[file.getLineAndCharacterOfPosition(start).line];
    errors.set(statement, (errors.get(statement) ?? "") + ts.flattenDiagnosticMessageText(messageText, "\n"));
  }
}, 60_000);

test.each(MISSPELT)("the error names the option in %s", (statement) => {
  expect(errors.get(statement)).toMatch(/unknown option: wrongName|'wrongName' does not exist/);
});

test.each(UNDEFINED)("exactOptionalPropertyTypes allows %s", (statement) => {
  expect(errors.get(statement)).toBeUndefined();
});
