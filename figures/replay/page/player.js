// The player: the policies side by side on one clock, the chart, and the controls.

import { Chart } from "./chart.js";
import { button, clamp, fill, h, roughFee } from "./dom.js";
import { keyEntries } from "./map.js";
import { Side } from "./side.js";
import { Timeline } from "./timeline.js";

const SECONDS_A_BEAT = 2.8;
const SPEEDS = [0.5, 1, 2, 4, 8];

// `replay` is what `Replay.for_page` gives. Put `element` in the page, and call `start`.
export class Player {
  constructor(replay) {
    this.replay = replay;
    this.future = 0;
    this.follow = null;
    this.playing = false;
    this.inView = true;
    this.timeline = new Timeline(replay.seasons.length, replay.days);
    this.timeline.worthShowing = (date) => this.worthShowing(date);
    this.sides = replay.sides.map((side) => new Side(replay.atlas, side, (boats) => this.followOneOf(boats)));
    this.chart = new Chart(replay);
    this.clock = h("p", { class: "clock" });
    this.about = h("p", { class: "about" });
    const [width, height] = replay.atlas.size;
    const columns = replay.sides.length === 4 ? 2 : Math.min(replay.sides.length, 3);
    this.element = h("div", { class: "replay", style: `--columns: ${columns}; --aspect: ${width / height}` },
      h("div", { class: "top" }, h("div", {}, h("h1", {}, replay.title), h("p", {}, replay.subtitle)), this.clock),
      h("div", { class: "policies" }, this.sides.map((side) => side.element)),
      h("p", { class: "key" }, keyEntries(this.symbols())),
      this.chart.element, this.controls(), this.about);
  }

  controls() {
    this.playButton = button("Play", () => this.play(!this.playing), "play");
    this.followButton = button("Follow a boater", () => this.toggleFollowing());
    this.scrubber = h("input", { type: "range", min: 0, max: this.timeline.beats - 1, "aria-label": "Day",
      oninput: () => this.goTo(Number(this.scrubber.value)) });
    this.speed = h("select", { "aria-label": "Speed" }, SPEEDS.map((speed) => h("option", { value: speed, selected: speed === 1 }, `${speed}×`)));
    this.skip = h("input", { type: "checkbox", checked: true });
    return h("div", { class: "controls" }, this.scrubber,
      h("div", { class: "buttons" }, this.playButton, this.speed, h("label", {}, this.skip, "Skip quiet days"), this.followButton,
        this.replay.futures.length > 1 && button("Next future", () => this.nextFuture())));
  }

  symbols() {
    const seasons = this.replay.futures.flatMap(({ runs }) => runs).flatMap((run) => run.seasons);
    return ["clean", "invaded", "town", "boat", "carrier", "trail", "arrow",
      seasons.some(({ fees }) => fees.some(roughFee)) && "fee",
      seasons.some(({ inspected }) => inspected.some((share) => share >= 0.005)) && "inspected",
      this.replay.atlas.streams.length > 0 && "stream"];
  }

  // `keys` is where the keyboard is heard.
  start(keys = this.element) {
    keys.addEventListener("keydown", (event) => this.onKey(event));
    new IntersectionObserver((seen) => (this.inView = seen.at(-1).isIntersecting)).observe(this.element);
    this.timeline.rewind();
    const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
    if (calm) this.timeline.goTo(this.timeline.beat);
    this.play(!calm);
  }

  get runs() {
    return this.replay.futures[this.future].runs;
  }

  play(playing) {
    if (playing && this.timeline.finished) this.timeline.rewind();
    this.playing = playing;
    cancelAnimationFrame(this.frame);
    this.draw();
    let before = null;
    const tick = (now) => {
      const seconds = Math.min((now - (before ?? now)) / 1000, 0.1); // a hidden tab does not run ahead
      before = now;
      if (this.inView) this.timeline.advance((seconds * Number(this.speed.value)) / SECONDS_A_BEAT);
      if (this.timeline.finished || !this.element.isConnected) return this.play(false);
      if (this.inView) this.draw();
      this.frame = requestAnimationFrame(tick);
    };
    if (playing) this.frame = requestAnimationFrame(tick);
  }

  goTo(beat) {
    this.timeline.goTo(beat);
    this.play(false);
  }

  nextFuture() {
    this.future = (this.future + 1) % this.replay.futures.length;
    this.follow = null;
    this.timeline.rewind();
    this.play(true);
  }

  worthShowing({ season, day }) {
    if (!this.skip.checked) return true;
    if (this.follow) return this.runs.some((run) => run.seasons[season].days[day]?.boats.includes(this.follow.boat));
    return this.replay.futures[this.future].eventful[season].includes(day);
  }

  // By default, it is the next boater who will bring the species to a clean lake.
  toggleFollowing() {
    if (this.follow) {
      this.follow = null;
      return this.draw();
    }
    const { season, day } = this.timeline.now;
    const days = this.runs.flatMap((run) => run.seasons.slice(season).flatMap((record, n) => record.days.slice(n ? 0 : day)));
    const allDays = this.runs.flatMap((run) => run.seasons).flatMap((record) => record.days);
    this.followOneOf([...days.flatMap(({ landings }) => landings.map(([boat]) => boat)), ...allDays.flatMap(({ boats }) => boats)]);
  }

  followOneOf(boats) {
    const boat = boats.find((number) => number % this.replay.every === 0); // only these have all their trips on record
    if (boat === undefined) return;
    const day = this.runs.flatMap((run) => run.seasons).flatMap(({ days }) => days).find((one) => one.boats.includes(boat));
    this.follow = { boat, town: day.towns[day.boats.indexOf(boat)] };
    this.draw();
  }

  onKey(event) {
    const { key, target, shiftKey } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || target.matches("select")) return;
    if (key === " " && target.matches("button, [type=checkbox]")) return;
    const step = shiftKey ? this.replay.days + 1 : 1;
    const action = {
      " ": () => this.play(!this.playing),
      ArrowRight: () => this.goTo(this.timeline.beat + step),
      ArrowLeft: () => this.goTo(this.timeline.beat - step),
      f: () => this.toggleFollowing(),
      n: () => this.nextFuture(),
    }[key];
    if (!action) return;
    event.preventDefault();
    action();
  }

  draw() {
    const { timeline, replay } = this;
    const { now } = timeline;
    const scene = [this.future, timeline.beat, this.follow?.boat].join();
    if (scene !== this.scene) this.drawScene(now);
    this.scene = scene;
    for (const side of this.sides) side.map.boats.setHour(now.hour);
    const reach = now.season + (now.seasonEnds ? clamp(2 * now.hour) : 0);
    this.chart.show(this.runs, now.season + clamp((now.day + now.hour) / replay.days), reach);
    const action = this.playing ? "Pause" : timeline.finished ? "Play again" : "Play";
    if (this.playButton.textContent !== action) this.playButton.textContent = action;
  }

  // All that changes only from beat to beat.
  drawScene(now) {
    const { seasons, days, futures, notes } = this.replay;
    const day = now.seasonEnds ? "The season ends" : `Day ${now.day + 1} of ${days}`;
    fill(this.clock, h("b", {}, seasons[now.season]), h("span", {}, day));
    this.scrubber.value = this.timeline.beat;
    this.scrubber.setAttribute("aria-valuetext", `${seasons[now.season]}. ${day}`);
    this.element.classList.toggle("following", this.follow !== null);
    this.followButton.textContent = this.follow ? "Stop following" : "Follow a boater";
    this.sides.forEach((side, n) => side.show(this.runs[n], now, this.follow));
    fill(this.about, futures.length > 1 && h("b", {}, `Future ${this.future + 1} of ${futures.length}. `),
      [futures[this.future].about, ...notes].join(" "),
      h("span", { class: "keys" }, " Keys: space plays, ← and → move a day, and with Shift a season. Click a boat to follow it."));
  }
}
