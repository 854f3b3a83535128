/** fast-check's parameters. For a deeper search, `PROPERTY_SCALE` multiplies the runs and `PROPERTY_SEED` changes them. */
export function runs(count: number) {
  return { numRuns: count * Number(process.env.PROPERTY_SCALE ?? 1), seed: Number(process.env.PROPERTY_SEED ?? 1) };
}

/** Lets a deeper search take as long as it needs. */
export const TIME_LIMIT = 60_000 * Number(process.env.PROPERTY_SCALE ?? 1);
