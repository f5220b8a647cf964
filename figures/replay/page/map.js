// The map: lakes, roads and towns, the fees at the ramps, and the invasion's arrows. Boats have a layer above it.

import { Boats, boatSymbol } from "./boats.js";
import { button, fill, h, line, percent, roughFee, svg } from "./dom.js";

const FEW_LAKES = 15;

export class LakeMap {
  constructor(atlas) {
    this.atlas = atlas;
    this.boats = new Boats(atlas);
    this.lakes = svg("g");
    this.arrows = svg("g");
    this.marks = svg("g", { class: "marks" });
    this.key = h("p", { class: "key" });
    const [width, height] = atlas.size;
    const viewBox = `0 0 ${width} ${height}`;
    const roads = atlas.roads.map(line).join("");
    const ground = svg("svg", { viewBox, "font-size": atlas.font, role: "group", "aria-label": "Map of the lakes" },
      atlas.sketched ? svg("path", { d: roads, class: "track" })
        : [svg("path", { d: roads, class: "verge" }), svg("path", { d: roads, class: "road" })],
      atlas.streams.map(stream), this.lakes, atlas.scale && scaleBar(atlas.scale, height));
    const above = svg("svg", { viewBox, "font-size": atlas.font, class: "above" },
      atlas.towns.map(townSymbol), this.arrows, this.marks,
      svg("g", { class: "marks" },
        atlas.towns.map((town) => placeName(town, "town-name")), atlas.lakes.map((lake) => placeName(lake, "name"))));
    const afloat = svg("svg", { viewBox, class: "above afloat", "aria-hidden": "true" }, this.boats.element);
    this.sheet = h("div", { class: "sheet" }, ground, afloat, above);
    this.element = h("figure", { class: "map" },
      this.sheet, atlas.lakes.length > FEW_LAKES && button("Zoom", () => this.zoom(), "zoom"), this.key);
  }

  zoom() {
    const { sheet } = this;
    sheet.classList.toggle("zoomed");
    sheet.scrollTo((sheet.scrollWidth - sheet.clientWidth) / 2, (sheet.scrollHeight - sheet.clientHeight) / 2);
  }

  // `badges` are short texts by lake, and `caption` says what they mean. `arrows` are invasions with their sources,
  // and `fresh` are the lakes that have just fallen.
  show({ invaded, fees = [], inspected = [], badges = [], caption = "", arrows = [], fresh = [], chosen = null, choose = null }) {
    const { lakes, font, streams } = this.atlas;
    this.boats.clear();
    fill(this.lakes, lakes.map((lake, i) => {
      const states = { invaded: invaded[i], closed: fees[i] === "closed", fresh: fresh.includes(i), chosen: i === chosen, open: choose };
      const look = ["lake", ...Object.keys(states).filter((state) => states[state])].join(" ");
      return svg("g", { class: look, onclick: () => choose?.(i) },
        svg("title", {}, lakeStory(lake, invaded[i], fees[i], inspected[i])),
        lake.shore ? svg("path", { d: `${line(lake.shore)}z`, class: "water" })
          : svg("circle", { cx: lake.x, cy: lake.y, r: lake.r, class: "water speck" }),
        states.fresh && svg("circle", { cx: lake.x, cy: lake.y, r: lake.r, class: "ripple" }),
        inspected[i] >= 0.005 && inspectedRing(lake, inspected[i]));
    }));
    fill(this.arrows, arrows.filter(({ source }) => source != null)
      .map(({ source, lake }) => arrow(lakes[source], lakes[lake], font, fresh.includes(lake))));
    // On a busy map, a tag on every small fee would hide the large ones.
    const leastTagged = lakes.length > FEW_LAKES ? Math.max(0, ...fees.filter(Number.isFinite)) / 5 : 0;
    fill(this.marks, lakes.map((lake, i) => [
      feeTag(lake, fees[i], font, !lake.shore || fees[i] < leastTagged),
      badges[i] ? svg("text", { x: lake.x, y: lake.y, class: "badge" }, badges[i]) : null,
    ]));
    const inspects = inspected.some((share) => share >= 0.005);
    fill(this.key, keyEntries(["clean", "invaded", "town", streams.length > 0 && "stream", inspects && "inspected"]), h("span", {}, caption));
  }
}

const KEY_WORDS = {
  clean: "Clean lake", invaded: "Invaded", town: "Town", stream: "Stream", inspected: "Share inspected", fee: "Fee at the ramp",
  boat: "Boat", carrier: "Boat with the species", trail: "Its trail and landing", arrow: "Cause of an invasion",
};

export function keyEntries(symbols) {
  const icon = (...parts) => svg("svg", { viewBox: "-14 -10 28 20", "aria-hidden": "true" }, parts);
  const drawn = {
    town: () => icon(townSymbol({ x: 0, y: 1, r: 11 })),
    boat: () => icon(boatSymbol("boat", "scale(18)")),
    carrier: () => icon(svg("circle", { r: 10, class: "glow" }), boatSymbol("carrier", "scale(18)")),
    trail: () => icon(svg("path", { d: "M-12 0H8", class: "trail", "stroke-width": 3 }), svg("circle", { cx: 8, r: 5, class: "landing" })),
    arrow: () => icon(svg("g", { class: "arrow fresh still" }, svg("path", { d: "M-13 0H4", "stroke-width": 3 }), svg("polygon", { points: "3,-6 14,0 3,6" }))),
    fee: () => h("b", {}, "$"),
  };
  return symbols.filter(Boolean).map((symbol) => h("span", {}, drawn[symbol]?.() ?? h("i", { class: symbol }), KEY_WORDS[symbol]));
}

function lakeStory(lake, invaded, fee, inspected) {
  const facts = [invaded ? "invaded" : "clean", `${lake.homes} homes`, roughFee(fee), inspected >= 0.005 && `${percent(inspected)} of boats inspected`];
  return `${lake.name}: ${facts.filter(Boolean).join(", ")}`;
}

const placeName = ({ label }, look) => label && svg("text", { x: label.x, y: label.y, class: look }, label.text);

const townSymbol = ({ x, y, r }) => svg("path", {
  d: "M-1 .7V-.1L-.55 -.55L-.1 -.1V-.45L.45 -1L1 -.45V.7z", class: "town", transform: `translate(${x} ${y}) scale(${r})`,
});

const scaleBar = ({ length, text }, height) => svg("g", { class: "scale", transform: `translate(16 ${height - 16})` },
  svg("path", { d: `M0 -6v6h${length}v-6` }), svg("text", { x: length + 8, y: -3 }, text));

const inspectedRing = ({ x, y, r }, share) => svg("circle", {
  cx: x, cy: y, r: 1.12 * r + 4, pathLength: 1, class: "inspected", "stroke-width": Math.min(8, r / 3),
  "stroke-dasharray": `${share} 1`, transform: `rotate(-90 ${x} ${y})`,
});

// A chevron half-way along a stream shows which way it runs.
const stream = ([x1, y1, x2, y2]) => [
  svg("line", { x1, y1, x2, y2, class: "stream" }),
  svg("path", { d: "M4 -14L18 0L4 14", class: "stream",
    transform: `translate(${(x1 + x2) / 2} ${(y1 + y2) / 2}) rotate(${(Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI})` }),
];

function feeTag({ ramp: [x, y], r }, fee, font, asDot) {
  const text = roughFee(fee);
  if (!text) return null;
  const look = text === "closed" ? "tag shut" : "tag";
  if (asDot) return svg("circle", { cx: x, cy: y, r: Math.min(r / 2.5, 5), class: look });
  const [width, height] = [font * (0.47 * text.length + 0.5), font];
  return [
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: height / 3, class: look }),
    svg("text", { x, y, class: "fee" }, text),
  ];
}

// It bows to one side, from shore to shore.
function arrow(from, to, font, fresh) {
  const bow = { x: (from.x + to.x) / 2 + 0.18 * (to.y - from.y), y: (from.y + to.y) / 2 - 0.18 * (to.x - from.x) };
  const towardsBow = (lake, distance) => {
    const share = distance / (Math.hypot(bow.x - lake.x, bow.y - lake.y) || 1);
    return [lake.x + (bow.x - lake.x) * share, lake.y + (bow.y - lake.y) * share];
  };
  const head = Math.min(font, to.r + 6) * (fresh ? 0.95 : 0.6);
  const [start, neck, tip] = [towardsBow(from, 0.6 * from.r), towardsBow(to, 0.6 * to.r + head), towardsBow(to, 0.6 * to.r)];
  const barb = (side) => [neck[0] + side * (tip[1] - neck[1]), neck[1] - side * (tip[0] - neck[0])];
  return svg("g", { class: fresh ? "arrow fresh" : "arrow" },
    svg("path", { d: `M${start}Q${bow.x},${bow.y} ${neck}`, pathLength: 1, "stroke-width": head / 4 }),
    svg("polygon", { points: [barb(0.45), tip, barb(-0.45)].join(" ") }));
}
