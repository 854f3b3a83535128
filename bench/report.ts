export function quantile(samples: readonly number[], share: number): number {
  return [...samples].sort((a, b) => a - b)[Math.round(share * (samples.length - 1))];
}

export const median = (samples: readonly number[]): number => quantile(samples, 0.5);

/**
 * The mean of all but the highest and lowest tenth. A shared machine flips between two speeds, and a median would
 * flip with it.
 */
export function trimmedMean(samples: readonly number[]): number {
  const trim = Math.floor(samples.length / 10);
  const kept = [...samples].sort((a, b) => a - b).slice(trim, samples.length - trim);
  return kept.reduce((sum, sample) => sum + sample) / kept.length;
}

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
