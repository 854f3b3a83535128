import { show, showList } from "./show.js";

/** What one read gave. A `fault` is an outcome that no input justifies. */
export type Outcome =
  | { readonly kind: "frame"; readonly value: unknown; readonly position: number; readonly atEnd: boolean }
  | {
      readonly kind: "error";
      readonly code: string;
      readonly recoverable: boolean;
      readonly offset: number;
      readonly error: Error;
    }
  | { readonly kind: "fault"; readonly problem: string; readonly error?: unknown };

/** Compares two frames. */
export type Equal = (a: unknown, b: unknown) => boolean;

export function framesOf(outcomes: readonly Outcome[]): unknown[] {
  return outcomes.flatMap((outcome) => (outcome.kind === "frame" ? [outcome.value] : []));
}

export function sameFrames(outcomes: readonly Outcome[], frames: readonly unknown[], equal: Equal): boolean {
  const found = framesOf(outcomes);
  return found.length === frames.length && found.every((frame, index) => equal(frame, frames[index]));
}

/** Two frames must also end at the same byte, or the next format would start elsewhere. */
function sameOutcome(a: Outcome, b: Outcome, equal: Equal): boolean {
  if (a.kind === "frame" && b.kind === "frame") return a.position === b.position && equal(a.value, b.value);
  if (a.kind !== "error" || b.kind !== "error") return false;
  return a.code === b.code && a.recoverable === b.recoverable && a.offset === b.offset;
}

export function sameOutcomes(a: readonly Outcome[], b: readonly Outcome[], equal: Equal): boolean {
  return a.length === b.length && a.every((outcome, index) => sameOutcome(outcome, b[index], equal));
}

function showOutcome(outcome: Outcome): string {
  if (outcome.kind === "frame") return `${show(outcome.value)} (ends at ${outcome.position})`;
  if (outcome.kind === "error") return `${outcome.recoverable ? "recoverable " : ""}${show(outcome.error)}`;
  return outcome.error === undefined ? outcome.problem : `${outcome.problem}: ${show(outcome.error)}`;
}

/** The outcomes in words, from index `from` on. */
export function showOutcomes(outcomes: readonly Outcome[], from = 0): string {
  const shown = showList(outcomes.slice(from), showOutcome) || "a clean end";
  return from > 0 ? `after ${from} reads, ${shown}` : shown;
}

/** Two lists of outcomes in words, from where they part. */
export function showParting(a: readonly Outcome[], b: readonly Outcome[], equal: Equal): [string, string] {
  let from = 0;
  while (from < Math.min(a.length, b.length) && sameOutcome(a[from], b[from], equal)) from++;
  return [showOutcomes(a, from), showOutcomes(b, from)];
}
