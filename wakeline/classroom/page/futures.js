// The chart of each policy's futures. Zero is no fee on the same luck, as everywhere in the debrief.

import { svg } from "./basics.js";

const WIDTH = 400;
const BINS = 44;

export function futuresChart(rows) {
  const values = rows.flatMap((row) => [0, ...row.futures, row.own, row.gain]);
  const [low, high] = [Math.min(...values) - 1, Math.max(...values) + 1];
  const x = (value) => 14 + ((WIDTH - 28) * (value - low)) / (high - low);
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = Math.max(1, unit * [1, 2, 5, 10].find((times) => (high - low) / (unit * times) <= 5));
  const ticks = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) ticks.push(tick);
  const short = new Intl.NumberFormat("en-US", { style: "currency", currency: "USD", notation: "compact", maximumSignificantDigits: 3 });
  const [pitch, bottom] = [70, 70 * rows.length];
  return svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${bottom + 24}`, role: "img", "aria-label": "The futures of each policy" },
    ticks.map((tick) => [svg("path", { d: `M${x(tick)} 0V${bottom + 4}`, class: tick ? "grid" : "zero" }),
      svg("text", { x: Math.min(Math.max(x(tick), 22), WIDTH - 22), y: bottom + 18, class: "tick" }, tick ? short.format(tick).replace("-", "−") : "No fee")]),
    rows.map((row, n) => {
      const counts = Array(BINS).fill(0);
      for (const value of row.futures) counts[Math.floor((BINS * (value - low)) / (high - low))]++;
      const [most, width] = [Math.max(...counts), (WIDTH - 28) / BINS];
      const look = { You: "you", "The optimizer": "optimizer" }[row.name] ?? "other";
      return svg("g", { class: look, transform: `translate(0 ${pitch * (n + 1) - 6})` },
        svg("path", { d: `M0 0H${WIDTH}`, class: "floor" }),
        counts.map((count, bin) => count > 0 && svg("rect", { x: 14 + bin * width, y: -1 - (36 * count) / most, width: width - 1, height: 1 + (36 * count) / most })),
        svg("path", { d: `M${x(row.gain)} 2v-42`, class: "mean" }), svg("path", { d: `M${x(row.own)} -8l7 7l-7 7l-7 -7z`, class: "own" }),
        svg("text", { x: 2, y: -43 }, row.name));
    }));
}
