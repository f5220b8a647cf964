// Time in a replay is counted in beats. A season has one for each day, and one more for its end, when lakes fall.

import { NOON } from "./boats.js";
import { clamp } from "./dom.js";

export class Timeline {
  constructor(seasons, days) {
    this.days = days;
    this.beats = seasons * (days + 1);
    this.time = 0;
    this.worthShowing = () => true;
  }

  get beat() {
    return Math.min(Math.floor(this.time), this.beats - 1);
  }

  get finished() {
    return this.time >= this.beats;
  }

  get now() {
    return { ...this.dateOf(this.beat), hour: this.time - this.beat };
  }

  dateOf(beat) {
    const day = beat % (this.days + 1);
    return { season: Math.floor(beat / (this.days + 1)), day, seasonEnds: day === this.days };
  }

  // A day is shown at noon, with its boats on the water, and a season's end when it is over.
  goTo(wanted) {
    const beat = clamp(wanted, 0, this.beats - 1);
    this.time = beat + (beat === this.beats - 1 ? 1 : NOON);
  }

  rewind() {
    this.time = this.nextShown(0);
  }

  advance(beats) {
    const { beat } = this;
    this.time += beats;
    if (this.time >= beat + 1) this.time = this.nextShown(beat + 1);
  }

  nextShown(from) {
    let beat = from;
    while (beat < this.beats && !this.dateOf(beat).seasonEnds && !this.worthShowing(this.dateOf(beat))) beat++;
    return beat;
  }
}
