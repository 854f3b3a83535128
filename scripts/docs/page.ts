import { readFileSync } from "node:fs";

export interface Block {
  /** The file and line of the opening fence. */
  readonly page: string;
  readonly line: number;
  /** The words after the fence, such as `ts` and `no-run`. */
  readonly tags: readonly string[];
  readonly code: string;
  /** For a block tagged `file=NAME.mts`, the name by which others on its page import it. It is not run by itself. */
  readonly file: string | undefined;
}

export interface Page {
  readonly path: string;
  readonly blocks: readonly Block[];
  readonly links: readonly string[];
  /** The fragment that leads to each heading, as GitHub makes it. */
  readonly anchors: readonly string[];
}

const FENCED = /^[ >]*(`{3,})(.*)\n([^]*?)^[ >]*\1$/gm;

function anchorOf(heading: string): string {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, "")
    .replaceAll(" ", "-");
}

/** GitHub numbers the headings that repeat an earlier one. */
function anchorsIn(prose: string): string[] {
  const counts = new Map<string, number>();
  const headings = [...prose.matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    const anchor = anchorOf(heading);
    const earlier = counts.get(anchor) ?? 0;
    counts.set(anchor, earlier + 1);
    return earlier > 0 ? `${anchor}-${earlier}` : anchor;
  });
  return [...headings, ...[...prose.matchAll(/<a id="(.*?)">/g)].map(([, id]) => id)];
}

function blocksIn(page: string, text: string): Block[] {
  return [...text.matchAll(FENCED)].map(({ 2: tags, 3: code, index }) => ({
    page,
    line: text.slice(0, index).split("\n").length,
    tags: tags.trim().split(/\s+/),
    code,
    file: /\bfile=(\S+\.mts)/.exec(tags)?.[1],
  }));
}

/** The code blocks in the doc comments of a source file. */
export function readExamples(path: string): Block[] {
  return blocksIn(path, readFileSync(path, "utf8").replace(/^ *\*( |$)/gm, ""));
}

export function readPage(path: string): Page {
  const text = readFileSync(path, "utf8");
  const prose = text.replace(FENCED, "");
  return {
    path,
    blocks: blocksIn(path, text),
    links: [...prose.replace(/`[^`\n]*`/g, "").matchAll(/\]\(([^)\s]+)/g)].map((match) => match[1]),
    anchors: anchorsIn(prose),
  };
}
