// How the invasion spread: a map, and a row for each invaded lake, below the lake that it came from.

import { button, card, fill, h, note, svg } from "./basics.js";
import { LakeMap } from "./map.js";

const WIDTH = 400;

export function treeCard(tree, { seasons, atlas }) {
  const { lakes } = atlas;
  const map = new LakeMap(atlas);
  map.sheet.style.aspectRatio = atlas.size.join("/");
  const family = (source) => tree.filter((node) => node.source === source).sort((a, b) => b.season - a.season)
    .flatMap((node) => [node, ...family(node.lake)]);
  const rows = tree.filter((node) => node.source === null).flatMap((root) => [root, ...family(root.lake)]);
  const place = (lake) => {
    const row = rows.findIndex((node) => node.lake === lake);
    return [16 + ((WIDTH - 110) * rows[row].season) / seasons, 34 + 22 * row];
  };
  const picture = svg("svg", { class: "chart tree", viewBox: `0 0 ${WIDTH} ${30 + 22 * rows.length}`, role: "img", "aria-label": "The invasion tree" });
  const slider = h("input", { type: "range", min: 0, max: seasons, value: seasons, "aria-label": "Season", oninput: () => (clearInterval(timer), show()) });
  let timer;
  function show() {
    const now = slider.valueAsNumber;
    const soFar = rows.filter((node) => node.season <= now);
    const every = Math.ceil(seasons / 10);
    fill(picture,
      Array.from({ length: seasons + 1 }, (_, s) => s % every === 0 && svg("text", { x: 16 + ((WIDTH - 110) * s) / seasons, y: 14, class: "tick" }, s || "Start")),
      soFar.map(({ lake, source }) => source !== null && svg("path", { d: `M${place(source)}V${place(lake)[1]}H${place(lake)[0]}`, class: "branch" })),
      soFar.map(({ lake }) => svg("g", { transform: `translate(${place(lake)})` }, svg("circle", { r: 6 }), svg("text", { x: 10, y: 4 }, lakes[lake].name))));
    map.show({ invaded: lakes.map((_, i) => soFar.some(({ lake }) => lake === i)), arrows: soFar,
      fresh: soFar.filter(({ season }) => now && season === now).map(({ lake }) => lake), caption: now ? `After season ${now}` : "At the start" });
    if (now === seasons) clearInterval(timer);
  }
  function replay() {
    clearInterval(timer);
    slider.value = 0;
    show();
    timer = setInterval(() => (slider.isConnected ? (slider.stepUp(), show()) : clearInterval(timer)), 900);
  }
  show();
  return card("How the invasion spread", map.element, picture, h("div", { class: "row" }, button("Play", replay), slider),
    note(rows.some(({ season }) => season) ? "Each lake stands at the season of its invasion, joined to the lake that the species came from."
      : "It did not spread in your future."));
}
