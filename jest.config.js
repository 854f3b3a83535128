import { availableParallelism } from "node:os";

/** Peers that are published as ES modules only. They are compiled for Jest, as the specs are. */
const ESM_ONLY = ["aedes", "json-text-sequence"];

/** @type {import("jest").Config} */
export default {
  roots: ["<rootDir>/spec"],
  testMatch: ["**/*.spec.ts"],
  testTimeout: 30_000,
  // Jest leaves one core idle by default, though many specs spend their time waiting for sockets and processes.
  maxWorkers: 2 * availableParallelism(),
  globalSetup: "<rootDir>/scripts/jest/bundle-for-children.js",
  setupFilesAfterEnv: ["<rootDir>/scripts/jest/trim-overhead.ts"],
  transform: { "\\.(ts|m?js)$": "<rootDir>/scripts/jest/transform.js" },
  transformIgnorePatterns: [`/node_modules/(?!(${ESM_ONLY.join("|")})/)`],
  moduleNameMapper: {
    "^framehandle$": "<rootDir>/lib/index.ts",
    "^framehandle/(\\w+)$": "<rootDir>/lib/$1/index.ts",
    "^(\\.{1,2}/.*)\\.js$": "$1",
  },
};
