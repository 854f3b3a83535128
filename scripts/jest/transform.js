// Compiles TypeScript and ES modules to the CommonJS that Jest runs. `tsc` checks the types, apart from the tests.
// Calls of `jest.mock` are not hoisted above the imports.
import { transformSync } from "esbuild";

// In Jest's sandbox each use of a global is a slow call. No test replaces these, so each module keeps its own reference.
const GLOBALS = `Array, ArrayBuffer, BigInt, DataView, Error, Infinity, JSON, Map, Math, Number, Object, Promise, Set,
  String, Symbol, Uint8Array`;

// esbuild exports through getters, for bindings that change or are used in a cycle. Ours do neither.
const PLAIN_EXPORTS = `module.exports = Object.defineProperty({ ...module.exports }, "__esModule", { value: true });`;

/** @type {import("@jest/transform").SyncTransformer} */
export default {
  process: (source, path) =>
    transformSync(source, {
      sourcefile: path,
      loader: path.endsWith(".ts") ? "ts" : "js",
      format: "cjs",
      target: "node20",
      supported: { "dynamic-import": false },
      banner: `"use strict"; var { ${GLOBALS} } = globalThis;`,
      footer: path.endsWith(".ts") ? PLAIN_EXPORTS : "",
      sourcemap: "external",
      sourcesContent: false,
    }),
};
