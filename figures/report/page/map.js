// The map. Leaflet pans and zooms over the layout's own km, and the lakes are painted on one canvas.
const { colours } = data;
const highest = (value) => everyLake.map(value).reduce((top, amount) => (amount === CLOSED ? top : Math.max(top, Math.abs(amount))), 0);
const overSeasons = (measure) => Math.max(...Array.from({ length: data.seasons }, (_, season) => highest(measure(season))));

// What the lakes can be coloured by. A scale's top holds for all seasons, so that colours compare while they play.
const MEASURES = {
  risk: { title: () => `Chance invaded by ${seasonName()}, with ${versus}`, list: () => `Most at risk by ${seasonName()}`, values: () => outcome("risk", false), scale: "risk", show: percent, top: () => 1 },
  policy: { title: () => `Chance invaded by ${seasonName()}, with the policy`, list: () => `Most at risk by ${seasonName()}, with the policy`, values: () => outcome("risk", true), scale: "risk", show: percent, top: () => 1 },
  change: { title: () => `Change in risk by ${seasonName()}, in points`, list: () => `Largest changes in risk by ${seasonName()}`, values: changeInRisk, scale: "change", show: points, top: () => Math.max(overSeasons(changeInRisk), 0.01) },
  fee: { title: () => `Fee for a launch in ${ordersName()}`, list: () => `Highest fees in ${ordersName()}`, values: () => setting("fee"), scale: "fee", show: fee, top: () => Math.max(overSeasons((season) => setting("fee", season)), 1), isCharge: true },
  inspect: { title: () => `Launches inspected in ${ordersName()}`, list: () => `Most inspected in ${ordersName()}`, values: () => setting("inspect"), scale: "fee", show: percent, top: () => 1, isCharge: true },
};

function startMap() {
  const at = (x, y) => L.latLng(y, x), placeOnMap = (lake) => at(lakes.x[lake], lakes.y[lake]);
  const map = L.map("map", {
    crs: L.CRS.Simple, minZoom: -8, maxZoom: 14, zoomSnap: 0, zoomDelta: 0.75, wheelPxPerZoomLevel: 40,
    zoomAnimation: false, scrollWheelZoom: false, attributionControl: false,
  });
  // The wheel scrolls the page until the reader turns to the map.
  map.on("focus click", () => map.scrollWheelZoom.enable()).on("blur mouseout", () => map.scrollWheelZoom.disable());
  map.setView([0, 0], 0);
  const renderer = L.svg({ padding: 1 }), line = (rings) => rings.map((ring) => ring.map(([x, y]) => at(x, y)));
  const outlines = data.outlines.map(({ name, rings, middle, closed }) => ({
    name, middle, key: wordsOf(name).join(""),
    shape: (closed ? L.polygon : L.polyline)(line(rings), { renderer, interactive: false, fillColor: colours.land, fillOpacity: 1 }).addTo(map),
  }));
  L.polyline(line(data.roads), { renderer, interactive: false, color: "#dad7cd", weight: 1.5 }).addTo(map);
  byId("map").classList.toggle("outlined", data.outlines.some((outline) => outline.closed));
  if (data.toScale) L.control.scale({ metric: units.distance === "km", imperial: units.distance !== "km" }).addTo(map);
  map.distance = (a, b) => 1000 * Math.hypot(a.lat - b.lat, a.lng - b.lng); // the scale bar asks for metres

  const canvas = el("canvas"), pen = canvas.getContext("2d");
  map.createPane("lakes").append(canvas);
  map.getPane("lakes").style.zIndex = 450;
  const areas = lakes.area.filter(Boolean).sort((a, b) => a - b), largeArea = areas[Math.floor(0.995 * areas.length)];
  const bulk = everyLake.map((lake) => (areas.length ? Math.min((lakes.area[lake] ?? 0) / largeArea, 1) ** 0.4 : 0.5));
  let measure, value, top, scaleOf, order = [], shown = [], locate, radius, frame;

  // Colours follow the square root, since a few lakes stand far above the rest.
  function colourOf(amount) {
    const scale = colours[measure.scale], reach = Math.sign(amount) * Math.sqrt(Math.min(Math.abs(amount) / top, 1));
    return scale[Math.round((measure.scale === "change" ? (1 + reach) / 2 : reach) * (scale.length - 1))];
  }

  function recolour() {
    measure = MEASURES[view.colour];
    const values = everyLake.map(measure.values()), key = [view.colour, view.policy, view.rival].join();
    if (key !== scaleOf) [scaleOf, top] = [key, Number((1.04 * measure.top()).toPrecision(2))];
    if (measure.show === percent) top = 1;
    value = (lake) => values[lake];
    const height = everyLake.map((lake) => (startsInvaded(lake) && !measure.isCharge ? 0.15 : Math.min(Math.abs(values[lake]) / top, 2)));
    order = [...everyLake].sort((a, b) => height[a] - height[b]);
    const ticks = measure.scale === "change" ? [-1, -0.25, 0, 0.25, 1] : [0, 0.04, 0.16, 0.36, 0.64, 1];
    byId("legend-title").textContent = measure.title();
    byId("legend-scale").style.background = `linear-gradient(to right, ${colours[measure.scale]})`;
    byId("legend-ticks").replaceChildren(...ticks.map((tick) => el("span", {}, measure.show(Number((tick * top).toPrecision(2))).replace(/\.0\b/, ""))));
    byId("legend-closed").hidden = !values.includes(CLOSED);
    byId("legend-start").classList.toggle("hollow", Boolean(measure.isCharge));
  }

  function paint() {
    const size = map.getSize(), origin = map.containerPointToLatLng([0, 0]), scale = 2 ** map.getZoom();
    [canvas.width, canvas.height] = [size.x * devicePixelRatio, size.y * devicePixelRatio];
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    pen.scale(devicePixelRatio, devicePixelRatio);
    const pixel = (x, y) => [(x - origin.lng) * scale, (origin.lat - y) * scale];
    locate = (lake) => pixel(lakes.x[lake], lakes.y[lake]);
    shown = order.filter((lake) => {
      const [x, y] = locate(lake);
      return x > -20 && y > -20 && x < size.x + 20 && y < size.y + 20;
    });
    const largest = Math.min(Math.max((0.075 * Math.sqrt(size.x * size.y)) / (shown.length + 1) ** 0.22, 3.5), 20);
    radius = (lake) => largest * (0.16 + 0.84 * bulk[lake]);
    const links = view.lake === null ? null : { from: sourcesOf(view.lake).filter((source) => source.lake >= 0), to: threatsOf(view.lake) };
    const linked = new Set(links ? [view.lake, ...[...links.from, ...links.to].map((link) => link.lake)] : []);
    pen.globalAlpha = 0.35;
    for (const lake of shown) if (!inArea(lake)) paintLake(lake, shown.length < 2500);
    pen.globalAlpha = links ? 0.55 : 1;
    for (const lake of shown) if (inArea(lake)) paintLake(lake, shown.length < 2500);
    pen.globalAlpha = 1;
    for (const lake of linked) paintLake(lake, true);
    if (links) paintLinks(links);
    paintNames([...linked], pixel, size);
  }

  function paintLake(lake, edged) {
    const [x, y] = locate(lake), r = radius(lake), dark = startsInvaded(lake) && !measure.isCharge;
    pen.beginPath();
    if (startsInvaded(lake)) for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]]) pen.lineTo(x + dx * (r + 1), y + dy * (r + 1));
    else pen.arc(x, y, r, 0, 2 * Math.PI);
    pen.fillStyle = dark ? colours.ink : value(lake) === CLOSED ? "white" : colourOf(value(lake));
    pen.fill();
    if (value(lake) === CLOSED)
      for (const side of [-0.6, 0.6]) pen.moveTo(x - 0.6 * r, y - side * r), pen.lineTo(x + 0.6 * r, y + side * r);
    [pen.strokeStyle, pen.lineWidth] = value(lake) === CLOSED ? [colours.ink, 1.2] : [dark ? "white" : "#1f293366", 0.7];
    if (edged || dark || value(lake) === CLOSED) pen.stroke();
  }

  function paintLinks({ from, to }) {
    for (const { lake } of to) paintArrow(view.lake, lake, colours.threat, 1.8, [5, 4]);
    for (const { lake, share } of from) paintArrow(lake, view.lake, colours.source, 1.5 + 4 * share, []);
    pen.beginPath();
    pen.arc(...locate(view.lake), radius(view.lake) + 4, 0, 2 * Math.PI);
    for (const [colour, width] of [["white", 5], [colours.ink, 2]]) Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
  }

  function paintArrow(start, end, colour, width, dashes) {
    const [[x0, y0], [x1, y1]] = [locate(start), locate(end)];
    const bend = [(x0 + x1) / 2 + (y1 - y0) / 6, (y0 + y1) / 2 - (x1 - x0) / 6], angle = Math.atan2(y1 - bend[1], x1 - bend[0]);
    const back = (length, turn = 0, [x, y] = [x1, y1]) => [x - length * Math.cos(angle + turn), y - length * Math.sin(angle + turn)];
    const tip = back(radius(end) + 4), head = 7 + width;
    pen.beginPath();
    const leaving = Math.atan2(bend[1] - y0, bend[0] - x0), clear = radius(start) + 2;
    pen.moveTo(x0 + clear * Math.cos(leaving), y0 + clear * Math.sin(leaving));
    pen.quadraticCurveTo(...bend, ...back(0.8 * head, 0, tip));
    Object.assign(pen, { strokeStyle: "#ffffffb0", lineWidth: width + 2.5 }).stroke();
    pen.setLineDash(dashes);
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: width }).stroke();
    pen.setLineDash([]);
    pen.beginPath();
    for (const corner of [tip, back(head, 0.45, tip), back(head, -0.45, tip)]) pen.lineTo(...corner);
    pen.fill();
  }

  // Names depend on the zoom, so they are placed here: those that matter first, each where no other lies.
  function paintNames(linked, pixel, size) {
    const taken = [20, 34, 48, 62, 76].map((y) => [28, y, 20]); // the zoom buttons
    const family = getComputedStyle(document.body).fontFamily;
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3, strokeStyle: "#ffffffe0" });
    function write(name, [x, y], gap, font, colour, side = 1) {
      const text = name.length > 26 ? `${name.slice(0, 25)}…` : name;
      pen.font = `${font} ${family}`;
      const half = pen.measureText(text).width / 2 + 2;
      const spot = [[x, y + side * (gap + 8)], [x, y - side * (gap + 8)], [x + gap + half + 2, y], [x - gap - half - 2, y]].find(
        ([a, b]) => a > half && a < size.x - half && b > 8 && b < size.y - 8 && !taken.some(([c, d, other]) => Math.abs(a - c) < half + other && Math.abs(b - d) < 14),
      );
      if (!spot) return;
      taken.push([...spot, half]);
      pen.fillStyle = colour;
      pen.strokeText(text, ...spot);
      pen.fillText(text, ...spot);
    }
    const first = linked.length ? linked : topLakes().slice(0, shown.length > 2500 ? 3 : 10);
    const named = shown.filter((lake) => inArea(lake) && !/^unnamed/i.test(lakes.name[lake]));
    const large = named.sort((a, b) => lakes.area[b] - lakes.area[a]).slice(0, shown.length <= 45 ? 45 : size.x / (linked.length ? 200 : 90));
    for (const lake of new Set([...first, ...large])) {
      const above = linked.includes(lake) && lakes.y[lake] > lakes.y[view.lake]; // away from its arrow
      const [font, colour] = first.includes(lake) ? ["600 12px", colours.ink] : ["11px", linked.length ? colours.grey : colours.ink];
      write(lakes.name[lake], locate(lake), radius(lake) + 4 * (lake === view.lake), font, colour, above ? -1 : 1);
    }
    for (const town of data.towns) {
      const [x, y] = pixel(...town.place);
      pen.fillStyle = colours.grey;
      pen.fillRect(x - 3, y - 3, 6, 6);
      write(town.name, [x, y], 4, "italic 11px", colours.grey);
    }
    if (shown.length < 2500) for (const { name, middle } of outlines) write(name.toUpperCase(), pixel(...middle), -8, "10px", colours.grey);
  }

  function lakeNear({ x, y }) {
    let [nearest, least] = [null, 10];
    for (const lake of shown) {
      const [a, b] = locate(lake), gap = Math.hypot(a - x, b - y) - radius(lake) / 2;
      if (gap <= least) [nearest, least] = [lake, gap];
    }
    return nearest;
  }

  function fit(chosen) {
    const bounds = L.latLngBounds(chosen.map(placeOnMap)), all = L.latLngBounds(everyLake.map(placeOnMap));
    if (chosen.length === everyLake.length) for (const town of data.towns) bounds.extend(at(...town.place));
    const least = Math.min(Math.max(all.getEast() - all.getWest(), all.getNorth() - all.getSouth()) / 8 || 1, 8);
    for (const side of [-least, least]) bounds.extend(at(bounds.getCenter().lng + side, bounds.getCenter().lat + side));
    map.fitBounds(bounds, { paddingTopLeft: [62, 34], paddingBottomRight: [34, 34], animate: false });
  }

  const tip = byId("tip");
  map.on("mousemove", ({ containerPoint }) => {
    const lake = lakeNear(containerPoint);
    tip.hidden = lake === null;
    map.getContainer().style.cursor = lake === null ? "" : "pointer";
    if (lake === null) return;
    const amount = startsInvaded(lake) && !measure.isCharge ? "invaded at the start" : measure.show(value(lake));
    tip.replaceChildren(el("b", {}, lakes.name[lake]), ` ${amount}`);
    Object.assign(tip.style, { left: `${containerPoint.x}px`, top: `${containerPoint.y}px` });
  });
  map.on("mouseout movestart", () => (tip.hidden = true));
  map.on("click", ({ containerPoint }) => choose({ lake: lakeNear(containerPoint), reveal: false }));
  byId("whole-map").onclick = () => choose({ lake: null, resetView: true });
  map.on("move zoom resize", () => (cancelAnimationFrame(frame), (frame = requestAnimationFrame(paint))));

  listeners.push((changes) => {
    if ("area" in changes || changes.resetView) fit(everyLake.filter(inArea));
    if ("area" in changes) {
      for (const { key, shape } of outlines) {
        const chosen = view.area?.names.some((name) => wordsOf(name).join("") === key);
        shape.setStyle(chosen ? { color: colours.ink, weight: 1.6, fillColor: "white" } : { color: "#c9c6ba", weight: 1, fillColor: colours.land });
        if (chosen) shape.bringToFront();
      }
    }
    if (changes.reveal) {
      fit([view.lake, ...[...sourcesOf(view.lake), ...threatsOf(view.lake)].map((link) => link.lake).filter((lake) => lake >= 0)]);
      byId("explorer").scrollIntoView({ block: "start" });
    }
    if (!measure || ["colour", "policy", "rival", "season"].some((key) => key in changes)) recolour();
    cancelAnimationFrame(frame);
    paint();
  });
}
