export interface Runtime {
  /** The name of the npm package that brings the runtime, and of its program. */
  readonly name: string;
  readonly version: string;
  /** What goes between the program and a script. */
  readonly args: readonly string[];
  /** The checks that fail on this runtime. One that passes fails the run, so that docs/browser.md stays true. */
  readonly gaps: readonly string[];
}

export const RUNTIMES: readonly Runtime[] = [
  { name: "node", version: "24.21.0", args: [], gaps: [] },
  { name: "bun", version: "1.5.0", args: ["--no-install"], gaps: ["half-close after startTls"] },
  { name: "deno", version: "2.9.6", args: ["run", "--allow-all"], gaps: [] },
];
