// The map: lakes, their orders, the invasion's arrows and the boats.

import { button, fill, h, percent, roughFee, svg } from "./basics.js";

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

export class LakeMap {
  constructor(atlas) {
    this.atlas = atlas;
    const [width, height] = atlas.size;
    const lines = (ends, look) => ends.map(([x1, y1, x2, y2]) => svg("line", { x1, y1, x2, y2, class: look }));
    const name = ({ label }, look) => label && svg("text", { x: label.x, y: label.y, class: look }, label.text);
    [this.lakes, this.boats, this.marks] = [svg("g"), svg("g", { class: "boats" }), svg("g", { class: "marks" })];
    this.key = h("p", { class: "key" });
    const head = svg("marker", { id: "head", viewBox: "0 0 8 8", refX: 6, refY: 4, markerWidth: 4, markerHeight: 4, orient: "auto" },
      svg("path", { d: "M0 0L8 4L0 8z" }));
    this.element = h("figure", { class: atlas.lakes.length > 10 ? "map many" : "map" },
      h("div", { class: "sheet" }, svg("svg", { viewBox: `0 0 ${width} ${height}`, "font-size": atlas.font, role: "group", "aria-label": "Map of the lakes" },
        head, lines(atlas.roads, "road"), lines(atlas.streams, "stream"), atlas.streams.map(flow),
        atlas.towns.map(({ x, y, r }) => svg("rect", { x: x - r, y: y - r, width: 2 * r, height: 2 * r, class: "town" })),
        this.lakes, this.boats, this.marks,
        svg("g", { class: "marks" }, atlas.towns.map((town) => name(town, "town-name")), atlas.lakes.map((lake) => name(lake, "name"))),
        atlas.scale && svg("g", { class: "scale", transform: `translate(12 ${height - 14})` },
          svg("path", { d: `M0 -6v6h${atlas.scale.length}v-6` }), svg("text", { x: atlas.scale.length + 8 }, atlas.scale.text)))),
      atlas.lakes.length > 10 && button("Zoom", () => this.zoom(), "zoom"), this.key);
  }

  zoom() {
    const sheet = this.element.querySelector(".sheet");
    sheet.classList.toggle("zoomed");
    sheet.scrollTo((sheet.scrollWidth - sheet.clientWidth) / 2, (sheet.scrollHeight - sheet.clientHeight) / 2);
  }

  // `badges` are short texts by lake, and `caption` says what they mean. `arrows` are invasions with their sources.
  show({ invaded, fees = [], inspected = [], badges = [], caption = "", arrows = [], fresh = [], chosen = null, choose = null }) {
    const { lakes, font, streams } = this.atlas;
    fill(this.boats);
    fill(this.lakes, lakes.map((lake, i) => {
      const states = { invaded: invaded[i], closed: fees[i] === "closed", fresh: fresh.includes(i), chosen: i === chosen, open: choose };
      const story = `${lake.name}: ${invaded[i] ? "invaded" : "clean"}, ${lake.homes} homes, ${percent(inspected[i] ?? 0)} of boats inspected`;
      return svg("g", { class: ["lake", ...Object.keys(states).filter((state) => states[state])].join(" "), onclick: () => choose?.(i) },
        svg("title", {}, story), svg("circle", { cx: lake.x, cy: lake.y, r: lake.r }),
        inspected[i] >= 0.005 && svg("circle", { cx: lake.x, cy: lake.y, r: lake.r + 7, pathLength: 1, class: "inspected",
          "stroke-dasharray": `${inspected[i]} 1`, transform: `rotate(-90 ${lake.x} ${lake.y})` }));
    }));
    fill(this.marks,
      arrows.filter(({ source }) => source != null).map(({ source, lake }) => arrow(lakes[source], lakes[lake])),
      lakes.map((lake, i) => {
        const lines = [["fee", roughFee(fees[i])], ["badge", badges[i]]].filter(([, text]) => text);
        const dark = invaded[i] && fees[i] !== "closed";
        return lines.map(([look, text], row) =>
          svg("text", { x: lake.x, y: lake.y + (row - (lines.length - 1) / 2) * font * 0.95, class: `${look} ${dark ? "on-invaded" : ""}` }, text));
      }));
    this.explain([["clean", "Clean"], ["invaded", "Invaded"], ["town", "Town"], streams.length > 0 && ["stream", "Stream"],
      inspected.some((share) => share >= 0.005) && ["inspected", "Inspected"]], caption);
  }

  explain(symbols, caption) {
    fill(this.key, symbols.filter(Boolean).map(([look, text]) => h("span", {}, h("i", { class: look }), text)), h("span", {}, caption));
  }

  // A boat keeps its dot from day to day, so the browser slides it.
  showBoats({ every, towns }, { at, carriers }) {
    if (!this.boats.children.length) {
      fill(this.boats, at.map(() => svg("circle", { r: this.atlas.font / 6 })));
      this.explain([["boat", "Boat"], carriers && ["carrier", "Boat that carries the species"]], every > 1 ? `1 boat in ${every} is drawn` : "");
    }
    at.forEach((lake, n) => {
      const place = lake < 0 ? this.atlas.towns[towns[n]] : this.atlas.lakes[lake];
      const dot = this.boats.children[n];
      if (!place) return dot.setAttribute("class", "home"); // a boat kept on a shore has no town to go to
      const reach = lake < 0 ? 0 : place.r * (0.35 + 0.52 * ((n * Math.SQRT2) % 1));
      dot.style.translate = `${place.x + reach * Math.cos(n * GOLDEN_ANGLE)}px ${place.y + reach * Math.sin(n * GOLDEN_ANGLE)}px`;
      dot.setAttribute("class", carriers?.includes(n) ? "carrier" : lake < 0 ? "home" : "boat");
    });
  }
}

// A chevron half-way along a stream shows which way it runs.
const flow = ([x1, y1, x2, y2]) => svg("path", { d: "M4 -14L18 0L4 14", class: "stream",
  transform: `translate(${(x1 + x2) / 2} ${(y1 + y2) / 2}) rotate(${(Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI})` });

function arrow(from, to) {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const along = (distance) => [from.x + ((to.x - from.x) * distance) / length, from.y + ((to.y - from.y) * distance) / length];
  return svg("path", { d: `M${along(from.r)}L${along(length - to.r - 6)}`, class: "arrow", "marker-end": "url(#head)" });
}
