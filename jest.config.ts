import type { Config } from "jest";

const config: Config = {
  roots: ["<rootDir>/spec"],
  testMatch: ["**/*.spec.ts"],
  testTimeout: 30_000,
  transform: { "\\.ts$": ["ts-jest", { tsconfig: { module: "commonjs" } }] },
  moduleNameMapper: {
    "^framehandle$": "<rootDir>/lib/index.ts",
    "^framehandle/(\\w+)$": "<rootDir>/lib/$1/index.ts",
    "^(\\.{1,2}/.*)\\.js$": "$1",
  },
};

export default config;
