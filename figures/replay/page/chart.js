// Lakes invaded so far in this future, over each policy's forecast and its band.

import { clamp, fill, h, line, svg, whole } from "./dom.js";

const HEIGHT = 126;
const MARGIN = { left: 40, right: 34, top: 8, bottom: 20 };

export class Chart {
  constructor(replay) {
    this.replay = replay;
    this.picture = svg("svg", { height: HEIGHT, width: "100%", role: "img", "aria-label": "Lakes invaded, season by season" });
    this.lines = svg("g");
    const forecasts = replay.sides.some((side) => side.forecast);
    this.element = h("figure", { class: "progress" },
      h("figcaption", { class: "key" }, h("strong", {}, "Lakes invaded"), h("span", {}, h("i", { class: "solid" }), "This future"),
        forecasts && h("span", {}, h("i", { class: "dashed" }), "Forecast"),
        replay.band && h("span", {}, h("i", { class: "band" }), replay.band)),
      this.picture);
    new ResizeObserver(() => this.drawGround()).observe(this.element);
  }

  x(season) {
    return MARGIN.left + ((this.width - MARGIN.left - MARGIN.right) * season) / this.replay.seasons.length;
  }

  y(count) {
    const { ticks } = this.replay;
    return HEIGHT - MARGIN.bottom - ((HEIGHT - MARGIN.top - MARGIN.bottom) * (count - ticks[0])) / (ticks.at(-1) - ticks[0]);
  }

  points(counts) {
    return counts.map((count, season) => [this.x(season), this.y(count)]);
  }

  drawGround() {
    const { sides, seasons, ticks } = this.replay;
    this.width = this.element.clientWidth;
    const every = Math.ceil((seasons.length * 72) / Math.max(this.width - MARGIN.left - MARGIN.right, 1));
    fill(this.picture,
      ticks.map((tick) => [svg("path", { d: `M${this.x(0)} ${this.y(tick)}H${this.x(seasons.length)}`, class: "grid" }),
        svg("text", { x: MARGIN.left - 8, y: this.y(tick), "text-anchor": "end" }, whole(tick))]),
      seasons.map((name, season) => season % every === 0 &&
        svg("text", { x: this.x(season + 0.5), y: HEIGHT - 8, "text-anchor": "middle" }, name)),
      sides.map(({ low, high, colour }) => low &&
        svg("path", { d: line([...this.points(low), ...this.points(high).reverse()]), fill: colour, class: "band" })),
      sides.map(({ forecast, colour }) => forecast && svg("path", { d: line(this.points(forecast)), stroke: colour, class: "forecast" })),
      this.lines);
    if (this.shown) this.show(...this.shown);
  }

  // `cursor` and `reach` are in seasons: where the clock stands, and how far the lines have been drawn.
  show(runs, cursor, reach) {
    this.shown = [runs, cursor, reach];
    if (!this.width) return;
    const done = Math.floor(reach);
    fill(this.lines, svg("path", { d: `M${this.x(cursor)} ${MARGIN.top}V${HEIGHT - MARGIN.bottom}`, class: "cursor" }),
      runs.map(({ counts }, side) => {
        const { colour } = this.replay.sides[side];
        const count = counts[done] + (reach - done) * (counts[clamp(done + 1, 0, counts.length - 1)] - counts[done]);
        const [x, y] = [this.x(reach), this.y(count)];
        return [svg("path", { d: line([...this.points(counts.slice(0, done + 1)), [x, y]]), stroke: colour, class: "realized" }),
          svg("circle", { cx: x, cy: y, r: 4.5, fill: colour })];
      }));
  }
}
