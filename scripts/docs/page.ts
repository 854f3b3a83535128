import { readFileSync } from "node:fs";

export interface Block {
  /** The file and line of the opening fence. */
  readonly page: string;
  readonly line: number;
  /** The words after the fence, such as `ts` and `no-run`. */
  readonly tags: readonly string[];
  readonly code: string;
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

export function readPage(path: string): Page {
  const text = readFileSync(path, "utf8");
  const prose = text.replace(FENCED, "");
  return {
    path,
    blocks: [...text.matchAll(FENCED)].map(({ 2: tags, 3: code, index }) => ({
      page: path,
      line: text.slice(0, index).split("\n").length,
      tags: tags.trim().split(/\s+/),
      code,
    })),
    links: [...prose.replace(/`[^`\n]*`/g, "").matchAll(/\]\(([^)\s]+)/g)].map((match) => match[1]),
    anchors: [...prose.matchAll(/^#+ (.*)/gm)].map((match) => anchorOf(match[1])),
  };
}
