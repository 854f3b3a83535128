import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";

/** Lets `files` import from their own folder and from what `allowed` matches, and nothing else. */
function mayImport(files, allowed, message) {
  const regex = `^(?!(${["\\./[\\w-]+\\.js", ...allowed].join("|")})$)`;
  return { files: [files], rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] } };
}

const CORE = "\\.\\./core/[\\w-]+\\.js";
const PUBLIC_API = "\\.\\./index\\.js";

export default defineConfig(
  globalIgnores(["dist", "coverage", "temp", "**/node_modules"]),
  js.configs.recommended,
  {
    files: ["**/*.{js,mjs,cjs}"],
    languageOptions: { globals: { console: "readonly", process: "readonly" } },
  },
  {
    files: ["**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      eqeqeq: "error",
      "@typescript-eslint/consistent-type-imports": ["error", { fixStyle: "inline-type-imports" }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", varsIgnorePattern: "^_" }],
      // An abort rejects with the signal's reason, which may be anything.
      "@typescript-eslint/prefer-promise-reject-errors": [
        "error",
        { allowThrowingAny: true, allowThrowingUnknown: true },
      ],
    },
  },
  {
    files: ["**/*.ts"],
    ignores: ["spec/**"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  {
    files: ["spec/**/*.ts"],
    rules: { "@typescript-eslint/require-await": "off", "require-yield": "off" },
  },
  {
    files: ["lib/**/*.ts"],
    ignores: ["lib/node/**"],
    rules: { "no-restricted-globals": ["error", "Buffer", "process", "require", "setImmediate"] },
  },
  mayImport("lib/core/*.ts", [], "core/ imports nothing."),
  mayImport("lib/{codecs,transports}/*.ts", [CORE], "codecs/ and transports/ import only core/."),
  mayImport(
    "lib/*.ts",
    ["\\./(core|codecs|transports)/[\\w-]+\\.js"],
    "The top level imports core/, codecs/ and transports/.",
  ),
  mayImport("lib/{protocols,testing}/*.ts", [PUBLIC_API], "protocols/ and testing/ import only the public API."),
  mayImport("lib/node/*.ts", [PUBLIC_API, "node:.+"], "node/ imports only the public API and node: modules."),
);
