// One day's boats: out from their towns in the morning, on the water at noon, and home by night.
// painter.py moves the film's boats in the same way.

import { clamp, fill, line, svg } from "./dom.js";

export const NOON = 0.5;
const HULL = "M.55 0C.3 -.24 0 -.25 -.45 -.2V.2C0 .25 .3 .24 .55 0z";
const CARRIER_SIZE = 1.85;

export const boatSymbol = (look, transform) => svg("path", { d: HULL, class: look, transform });

export class Boats {
  constructor(atlas) {
    this.atlas = atlas;
    this.element = svg("g");
    this.trips = [];
  }

  clear() {
    fill(this.element);
    this.trips = [];
  }

  // `days` is a season's record. The landings of the days before `today` have left their trails.
  setDay(days, today, followed = null) {
    const { boats = [], towns, lakes, bringing = {}, taking = {}, landings = [] } = days[today] ?? {};
    this.trips = boats.map((boat, n) => {
      const lands = landings.some(([lander]) => lander === boat);
      return new Trip(this.atlas, boat, towns[n], lakes[n], { brings: bringing[boat], takes: taking[boat], lands, followed: boat === followed });
    });
    this.trips.sort((a, b) => a.prominence - b.prominence);
    const earlier = days.slice(0, today).flatMap((day) => day.landings ?? []);
    fill(this.element,
      svg("g", { class: "old-trails" }, earlier.map(([boat, town, source, lake]) =>
        svg("path", { d: line([...wayTo(this.atlas, boat, town, source).reverse(), ...wayTo(this.atlas, boat, town, lake)]) }))),
      earlier.map(([boat, , , lake]) => landingMark(this.atlas, mooring(this.atlas, boat, lake))),
      this.trips.map((trip) => [trip.trail, trip.mark]),
      this.trips.map((trip) => trip.glow),
      svg("g", { class: followed === null ? "boats" : "boats following" }, this.trips.map((trip) => [trip.ring, trip.hull])));
  }

  // `hour` runs from 0 at dawn to 1 at night.
  setHour(hour) {
    for (const trip of this.trips) trip.draw(hour);
  }

  // The boats that are out, the nearest to a point first.
  near({ x, y }) {
    const distance = ({ place }) => Math.hypot(place[0] - x, place[1] - y);
    return this.trips.filter((trip) => trip.place && distance(trip) < 3 * this.atlas.boat)
      .sort((a, b) => distance(a) - distance(b)).map(({ boat }) => boat);
  }
}

class Trip {
  constructor(atlas, boat, town, lake, { brings, takes, lands, followed }) {
    Object.assign(this, { boat, brings, takes, size: atlas.boat });
    this.way = wayTo(atlas, boat, town, lake);
    this.fromSource = brings === undefined ? [] : wayTo(atlas, boat, town, brings).reverse();
    this.distances = [0];
    for (let n = 1; n < this.way.length; n++) {
      this.distances.push(this.distances[n - 1] + Math.hypot(this.way[n][0] - this.way[n - 1][0], this.way[n][1] - this.way[n - 1][1]));
    }
    this.drive = 0.07 + 0.23 * clamp(this.distances.at(-1) / 700);
    this.leaves = (0.48 - this.drive) * scatter(boat, 0.618);
    this.returns = 0.54 + (0.46 - this.drive) * scatter(boat, 0.755);

    const carries = brings !== undefined || takes !== undefined;
    this.prominence = followed ? 2 : Number(carries);
    this.followed = followed;
    this.hull = boatSymbol("home");
    this.trail = carries ? svg("path", { class: "trail", "stroke-width": atlas.boat / 3 }) : null;
    this.glow = carries ? svg("circle", { r: 1.3 * atlas.boat, class: "glow" }) : null;
    this.mark = lands ? landingMark(atlas, this.way.at(-1)) : null;
    this.ring = followed ? svg("circle", { r: 1.6 * atlas.boat, class: "ring" }) : null;
  }

  draw(hour) {
    const homeward = hour > NOON;
    const progress = homeward ? 1 - clamp((hour - this.returns) / this.drive) : clamp((hour - this.leaves) / this.drive);
    const { place, heading, passed } = this.at(progress);
    const carrying = (homeward ? this.takes : this.brings) !== undefined;
    const turn = homeward && progress < 1 ? 180 : 0;
    this.place = progress > 0 ? place : null;
    this.hull.setAttribute("class", `${progress === 0 ? "home" : carrying ? "carrier" : "boat"}${this.followed ? " followed" : ""}`);
    this.hull.setAttribute("transform", `translate(${place}) rotate(${heading + turn}) scale(${this.size * (carrying ? CARRIER_SIZE : 1)})`);
    this.ring?.setAttribute("transform", `translate(${place})`);
    this.mark?.setAttribute("visibility", homeward ? "visible" : "hidden");
    if (!this.trail) return;
    this.glow.setAttribute("transform", `translate(${place}) scale(${Number(carrying)})`);
    // A trail runs from the source to the boat. It stays after a landing, and otherwise goes with the load.
    let points = [];
    if (carrying) points = homeward ? [place, ...this.way.slice(passed)] : [...this.fromSource, ...this.way.slice(0, passed), place];
    else if (this.mark) points = [...this.fromSource, ...this.way];
    this.trail.setAttribute("d", points.length ? line(points) : "");
  }

  at(progress) {
    const distance = progress * this.distances.at(-1);
    const passed = Math.max(this.distances.findIndex((sofar) => sofar >= distance), 1);
    const [[x1, y1], [x2, y2]] = [this.way[passed - 1], this.way[passed]];
    const share = (distance - this.distances[passed - 1]) / (this.distances[passed] - this.distances[passed - 1] || 1);
    return { place: [x1 + share * (x2 - x1), y1 + share * (y2 - y1)], heading: (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI, passed };
  }
}

// A number from 0 to 1 that is the boat's own, so that it keeps its hours and its mooring.
const scatter = (boat, step) => (((boat + 1) ** 2 * step) / 7 + boat * step) % 1;

function mooring({ lakes }, boat, lake) {
  const { x, y, r } = lakes[lake];
  const [reach, angle] = [0.76 * r * Math.sqrt(scatter(boat, 0.414)), 2 * Math.PI * scatter(boat, 0.382)];
  return [x + reach * Math.cos(angle), y + reach * Math.sin(angle)];
}

// From the town, over the roads and down the ramp. A boat that is kept on a shore starts at the ramp.
function wayTo(atlas, boat, town, lake) {
  const roads = (atlas.routes[town]?.[lake] ?? []).flatMap((road) =>
    (road > 0 ? atlas.roads[road - 1] : [...atlas.roads[-road - 1]].reverse()).slice(1));
  const start = town === null ? [] : [[atlas.towns[town].x, atlas.towns[town].y]];
  return [...start, ...(roads.length ? roads : [atlas.lakes[lake].ramp]), mooring(atlas, boat, lake)];
}

const landingMark = (atlas, [cx, cy]) => svg("circle", { cx, cy, r: atlas.boat / 3.6, class: "landing" });
