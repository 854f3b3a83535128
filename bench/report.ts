export function quantile(samples: readonly number[], share: number): number {
  return [...samples].sort((a, b) => a - b)[Math.round(share * (samples.length - 1))];
}

export const median = (samples: readonly number[]): number => quantile(samples, 0.5);

export function rate(perSecond: number): string {
  const [unit, suffix] = perSecond >= 1e6 ? [1e6, " M"] : perSecond >= 1e3 ? [1e3, " k"] : [1, ""];
  return `${(perSecond / unit).toPrecision(3)}${suffix}`;
}

export function printRow(...cells: (string | number)[]): void {
  console.log(`| ${cells.join(" | ")} |`);
}

/** Starts a Markdown table. */
export function printHead(...columns: string[]): void {
  console.log();
  printRow(...columns);
  printRow(...columns.map(() => "---"));
}
