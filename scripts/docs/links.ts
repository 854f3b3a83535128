import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Page, readPage } from "./page.js";

const anchorsByPage = new Map<string, readonly string[]>();

function anchorsOf(path: string): readonly string[] {
  if (!anchorsByPage.has(path)) anchorsByPage.set(path, readPage(path).anchors);
  return anchorsByPage.get(path)!;
}

/** A line for each relative link that leads to no file, or to no heading. */
export function brokenLinks({ path, links }: Page): string[] {
  return links.flatMap((link) => {
    if (/^[a-z]+:/i.test(link)) return [];
    const [file, anchor]: (string | undefined)[] = link.split("#");
    const target = file ? join(dirname(path), decodeURI(file)) : path;
    if (!existsSync(target)) return [`${path}: the link ${link} leads to no file`];
    if (!anchor || !target.endsWith(".md") || anchorsOf(target).includes(anchor)) return [];
    return [`${path}: the link ${link} leads to no heading`];
  });
}
