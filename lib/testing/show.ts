import { isBytes } from "../base/bytes.js";
import { contentsOf, hasHiddenState, kindOf, revealedBy } from "./equal.js";

const LONGEST = 160;
const MOST_ITEMS = 8;
const DEEPEST = 4;

function showText(text: string): string {
  const escaped = JSON.stringify(text.slice(0, LONGEST))
    .replace(/[^ -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .replace(/\\\\|\\u00/g, (escape) => (escape === "\\\\" ? escape : "\\x"));
  return text.length > LONGEST ? `${escaped}...` : escaped;
}

/** The first few items, with commas between them. */
export function showList<T>(items: readonly T[], showItem: (item: T) => string): string {
  const shown = items.slice(0, MOST_ITEMS).map(showItem).join(", ");
  return items.length > MOST_ITEMS ? `${shown} and ${items.length - MOST_ITEMS} more` : shown;
}

/** Any value, short and in printable ASCII, for a failure's message. */
export function show(value: unknown, depth = 0): string {
  if (typeof value === "string") return showText(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (isBytes(value))
    return `bytes(${value.length}) ${showText(String.fromCharCode(...value.subarray(0, LONGEST + 1)))}`;
  if (depth > DEEPEST) return "...";
  const showInner = (inner: unknown): string => show(inner, depth + 1);
  if (Array.isArray(value)) return `[${showList(value, showInner)}]`;
  const kind = kindOf(value);
  const contents = contentsOf(value);
  if (contents !== undefined) return `${kind === "Error" ? (value as Error).name : kind}(${showInner(contents)})`;
  const hidden = hasHiddenState(value);
  const entries = [...Object.entries(value), ...(hidden ? revealedBy(value) : [])];
  const shown = showList(entries, ([key, inner]) => `${showText(key)}: ${showInner(inner)}`);
  return hidden ? `{${shown}${shown && ", "}hidden state}` : `{${shown}}`;
}
