// A player's game. It lives in the browser, which sends its orders so far with every request.

import { ask, h } from "./basics.js";

export const noOrders = () => ({ invaded_fee: 0, clean_fee: 0, fees: {}, inspectors: {} });
// A reload finds this tab's own game. A new tab finds the last one played with the same code.
const STORES = ["sessionStorage", "localStorage"];

export class Game {
  constructor(challenge, luck) {
    Object.assign(this, { challenge, luck, code: `${challenge.name}-${luck}` });
    this.key = `wakeline 1 ${this.code} ${challenge.region}`;
    this.begin(null, "task");
    try {
      const saved = STORES.map((store) => window[store].getItem(this.key)).find(Boolean);
      if (saved) this.state = JSON.parse(saved);
    } catch {
      // A browser may forbid storage. The game then lasts until the page is left.
    }
  }

  begin(watching, screen) {
    this.state = { screen, watching, orders: [], draft: noOrders(), report: null, student: this.state?.student ?? "" };
  }

  save() {
    try {
      for (const store of STORES) window[store].setItem(this.key, JSON.stringify(this.state));
    } catch {
      // As above.
    }
  }

  get seasonsDone() {
    return this.state.orders.length;
  }

  get finished() {
    return this.seasonsDone === this.challenge.seasons;
  }

  record(orders = this.state.orders) {
    const { name, region } = this.challenge;
    return { format_version: 1, challenge: name, region, luck: this.luck, watching: this.state.watching, orders };
  }

  preview() {
    return ask("preview", this.record([...this.state.orders, this.state.draft]));
  }

  // Runs the next season and returns its boats, or null if the server failed.
  async play() {
    const orders = [...this.state.orders, structuredClone(this.state.draft)];
    const answer = await ask("play", this.record(orders));
    if (!answer) return null;
    const { boats, ...report } = answer;
    Object.assign(this.state, { orders, report, screen: "report" });
    this.save();
    if (this.finished) ask("debrief", this.record()); // the server keeps the replay, so it is ready when the boats are in
    return boats;
  }

  download(score) {
    const { student } = this.state;
    const text = JSON.stringify({ student, score, ...this.record() }, null, 1);
    const name = `${student.trim().replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60)}-${this.code}.json`;
    h("a", { href: URL.createObjectURL(new Blob([text], { type: "application/json" })), download: name }).click();
  }
}
