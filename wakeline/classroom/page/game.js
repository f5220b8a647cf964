// A player's game. It lives in the browser, which sends its orders so far with every request.

import { h, notify } from "./basics.js";
import { newKey, read, write } from "./saved.js";
import { ask } from "./server.js";

const noOrders = () => ({ invaded_fee: 0, clean_fee: 0, fees: {}, inspectors: {} });
export const newLuck = () => Math.floor(1000 + 9000 * Math.random());

export class Game {
  // Without the `key` of a saved game, it is a new one.
  constructor(challenge, luck, key) {
    this.challenge = challenge;
    this.luck = luck;
    this.code = `${challenge.name}-${luck}`;
    this.key = key ?? newKey(this.code, challenge.region);
    this.reports = new Map(); // by season
    this.onOvertaken = () => {};
    this.load();
  }

  load() {
    this.stored = read(this.key);
    this.state = JSON.parse(this.stored) ?? { screen: "task", watching: null, orders: [], draft: noOrders(), student: "" };
    this.reports.clear();
  }

  // If another tab has taken this game further, this one follows it and says so.
  catchUp() {
    const latest = read(this.key);
    if (latest === null || latest === this.stored) return false;
    this.load();
    notify("This game moved on in another tab, so this tab has caught up.");
    this.onOvertaken();
    return true;
  }

  // Says whether the changes stand. They never replace newer ones.
  save(changes = {}) {
    if (this.catchUp()) return false;
    Object.assign(this.state, changes, { savedAt: Date.now() });
    const text = JSON.stringify(this.state);
    const kept = write(this.key, text);
    if (kept) this.stored = text;
    notify(kept ? null : "This browser cannot keep your game, so do not leave or reload this page.");
    return true;
  }

  get seasonsDone() {
    return this.state.orders.length;
  }

  get finished() {
    return this.seasonsDone === this.challenge.seasons;
  }

  record(orders = this.state.orders) {
    const { name, region } = this.challenge;
    const { watching } = this.state;
    // A policy is watched on luck of its own, or it would show the code's future and its hidden rival.
    const luck = watching ? (this.luck + (this.state.luckApart ?? 1)) % 1e9 : this.luck;
    return { format_version: 1, challenge: name, region, luck, watching, orders, fixed_pay: true };
  }

  ask(path) {
    return ask(path, this.record());
  }

  preview() {
    return ask("preview", this.record([...this.state.orders, this.state.draft]));
  }

  // Runs the next season and gives its report, or null if the server failed or another tab came first.
  async play() {
    const before = this.state;
    const orders = [...before.orders, structuredClone(before.draft)];
    const report = await ask("play", this.record(orders));
    if (!report || this.state !== before || !this.save({ orders, screen: "report" })) return null;
    this.reports.set(orders.length, report);
    if (this.finished) this.ask("debrief"); // the server keeps the futures, so they are ready when the boats are in
    return report;
  }

  async report(season) {
    return this.reports.get(season) ?? ask("play", this.record(this.state.orders.slice(0, season)));
  }

  download(score) {
    const student = this.state.student.trim();
    const text = JSON.stringify({ student, score, ...this.record() }, null, 1);
    const name = `${student.replace(/[^\p{L}\p{M}\p{N}]+/gu, "-").slice(0, 60)}-${this.code}.json`;
    h("a", { href: URL.createObjectURL(new Blob([text], { type: "application/json" })), download: name }).click();
  }
}

export function nameField(game, label) {
  const input = h("input", {
    required: true, maxlength: 60, pattern: ".*[\\p{L}\\p{N}].*", title: "A name needs a letter or a digit.",
    value: game.state.student, oninput: () => game.save({ student: input.value }),
  });
  return h("label", {}, label, input);
}
