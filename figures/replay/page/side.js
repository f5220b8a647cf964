// One policy's side of the replay: its name, its count of invaded lakes, its map, and a line on what is happening.

import { counted, fill, h, roughFee, whole } from "./dom.js";
import { LakeMap } from "./map.js";

export class Side {
  constructor(atlas, { label, colour }, onPoint) {
    this.atlas = atlas;
    this.map = new LakeMap(atlas);
    this.map.key.remove(); // the sides share one key
    this.count = h("p", { class: "count" });
    this.news = h("p", { class: "news" });
    this.element = h("section", { class: "policy", style: `--policy: ${colour}` },
      h("div", { class: "heading" }, h("h2", { title: label }, label), this.count), this.map.element, this.news);
    this.map.sheet.addEventListener("click", ({ clientX, clientY }) => {
      const point = new DOMPoint(clientX, clientY).matrixTransform(this.map.boats.element.getScreenCTM().inverse());
      onPoint(this.map.boats.near(point));
    });
  }

  // `follow` is null, or the followed boater's number and town.
  show(run, { season, day, seasonEnds }, follow) {
    const { fees, inspected, days, news } = run.seasons[season];
    const state = stateAt(run, season, day);
    const fresh = (days[day - 1]?.changes ?? []).filter(([, invaded]) => invaded).map(([lake]) => lake);
    const key = JSON.stringify([season, [...state.keys()], fresh]);
    if (run !== this.run || key !== this.key) {
      const invaded = this.atlas.lakes.map((_, lake) => state.has(lake));
      const arrows = [...state].map(([lake, source]) => ({ lake, source })).filter(({ lake }) => this.atlas.lakes[lake].shore || fresh.includes(lake));
      this.map.show({ invaded, fees, inspected, fresh, arrows });
      Object.assign(this, { run, key });
    }
    this.map.boats.setDay(days, day, follow?.boat ?? null);
    fill(this.count, h("b", {}, whole(state.size)), ` of ${counted(this.atlas.lakes.length, "lake")} invaded`);
    this.news.textContent = seasonEnds ? news : follow ? this.diary(days[day], fees, follow) : tally(days[day]);
    this.news.classList.toggle("event", seasonEnds && fresh.length > 0);
  }

  diary(day, fees, { boat, town }) {
    const { lakes, towns } = this.atlas;
    const who = `Boater ${boat}${town === null ? "" : ` of ${towns[town].name}`}`;
    const lake = day?.lakes[day.boats.indexOf(boat)];
    if (lake === undefined) return `${who} stays home.`;
    const deeds = [`goes to ${lakes[lake].name}`];
    if (roughFee(fees[lake])) deeds.push(`pays ${roughFee(fees[lake])}`);
    if (boat in day.bringing) deeds.push(`brings the species from ${lakes[day.bringing[boat]].name}`);
    if (boat in day.taking) deeds.push("leaves with the species");
    return `${who} ${new Intl.ListFormat("en-GB").format(deeds)}.`;
  }
}

// The lakes that are invaded on the morning of a day, each with its source.
function stateAt(run, season, day) {
  const state = new Map(run.seasons[0].invaded.map((lake) => [lake, null]));
  const past = [...run.seasons.slice(0, season).flatMap(({ days }) => days), ...run.seasons[season].days.slice(0, day)];
  for (const [lake, invaded, source] of past.flatMap(({ changes }) => changes)) {
    if (invaded) state.set(lake, source);
    else state.delete(lake);
  }
  return state;
}

const tally = (day) =>
  (day ? `${counted(day.boats_out, "boat")} out. ${counted(day.arrivals, "landing")} of the species at clean lakes this season.` : "");
