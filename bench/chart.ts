import type { Standing } from "./rounds.js";

const ROW = 28;
const TOP = 52;
const LABELS = 380;
const PLOT = 430;
const WIDTH = LABELS + PLOT + 200;

const escaped = (text: string): string => text.replaceAll("`", "").replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** The ratios as bars from 1 on a log scale, so that a loss is as long as an equal win. */
export function chart(standings: readonly Standing[]): string {
  const ratios = standings.map(({ ratio }) => ratio);
  const least = 2 ** Math.floor(Math.log2(Math.min(...ratios, 0.5)));
  const doublings = Math.ceil(Math.log2(Math.max(...ratios, 2) / least));
  const x = (ratio: number): number => Math.round(LABELS + (PLOT * Math.log2(ratio / least)) / doublings);
  const bottom = TOP + ROW * standings.length;
  const grid = Array.from({ length: doublings + 1 }, (_, step) => least * 2 ** step).map(
    (ratio) =>
      `<path d="M${x(ratio)} ${TOP}V${bottom}" stroke="${ratio === 1 ? "#444" : "#e2e2e2"}"/>` +
      `<text x="${x(ratio)}" y="${bottom + 18}" text-anchor="middle" fill="#555">${ratio}×</text>`,
  );
  const bars = standings.map(({ title, peer, ratio }, row) => {
    const y = TOP + row * ROW;
    const [from, to] = [x(1), x(ratio)].sort((a, b) => a - b);
    return (
      `<text x="${LABELS - 12}" y="${y + 18}" text-anchor="end">${escaped(title)}</text>` +
      `<rect x="${from}" y="${y + 6}" width="${to - from}" height="16" fill="${ratio < 1 ? "#c8553d" : "#2a78b5"}"/>` +
      `<text x="${to + 8}" y="${y + 18}"><tspan font-weight="bold">${ratio.toFixed(2)}×</tspan>` +
      `<tspan fill="#555"> ${escaped(peer)}</tspan></text>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 32}" font-family="sans-serif" font-size="13">`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    `<text x="16" y="28" font-size="15">Frames a second, as a ratio to the fastest peer.</text>`,
    ...grid,
    ...bars,
    "</svg>\n",
  ].join("\n");
}
