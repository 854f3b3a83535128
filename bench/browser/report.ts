import { findChromium, launchChromium } from "../../scripts/chromium.js";
import { bundle } from "../bundle.js";
import { printHead, printRow, rate } from "../report.js";
import { interleave } from "../rounds.js";

const ROWS = [
  ["lines, `for await`", "frames", "TextDecoderStream, a line a read", "splitter"],
  ["lines, `batches`", "batches", "TextDecoderStream, an array a read", "arraySplitter"],
];

export async function reportChromium(dist: string, rounds: number): Promise<void> {
  if (!findChromium()) return console.log("Skipped: Chromium is not installed");
  const path = await bundle("browser/page.ts", dist, "browser");
  const browser = await launchChromium();
  try {
    printHead(`Chromium ${browser.version()}`, "Frames/s", "Peer", "Its frames/s", "Ratio");
    for (const [title, ourName, peerTitle, peerName] of ROWS) {
      const lanes = [];
      for (const name of [ourName, peerName]) {
        // A page made this way has a context, and so a process, of its own.
        const page = await browser.newPage();
        await page.addScriptTag({ path, type: "module" });
        await page.waitForFunction("globalThis.round !== undefined");
        lanes.push(() => page.evaluate<number>(`round("${name}")`));
      }
      const [ours, peer] = await interleave(lanes, rounds);
      printRow(title, rate(ours), peerTitle, rate(peer), (ours / peer).toFixed(2));
    }
  } finally {
    await browser.close();
  }
}
