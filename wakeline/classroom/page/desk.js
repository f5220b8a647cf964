// Where a player gives a season's orders, and sees what they are forecast to do.

import { button, card, dollars, fill, focusOn, h, note, percent, signed, sum, table, whole } from "./basics.js";

const STALE_AFTER_MS = 1000;

export class Desk {
  constructor(game, map) {
    this.game = game;
    this.map = map;
    this.orders = game.state.draft;
    this.lakes = game.challenge.atlas.lakes;
    this.chosen = 0;
    this.asked = 0;
    const { highest_fee, inspectors } = game.challenge;
    this.picker = h("select", { "aria-label": "Lake", onchange: () => this.choose(this.picker.selectedIndex) },
      this.lakes.map((lake) => h("option", {}, lake.name)));
    this.editor = h("div");
    this.forecast = h("div", { id: "forecast" });
    const tier = (label, key) => this.slider(label, this.orders[key], (fee) => (this.orders[key] = fee));
    this.element = h("div", {},
      game.state.watching ? card(null, h("p", {}, `You are watching: ${game.state.watching}.`),
        note("This game has luck of its own, so it gives nothing away about the one that you play.")) : [
        highest_fee > 0 && card("Fees for each launch", tier("At invaded lakes", "invaded_fee"), tier("At clean lakes", "clean_fee")),
        (highest_fee > 0 || inspectors > 0) && card(null, h("div", { class: "row" }, h("h2", {}, "One lake"), this.picker), this.editor)],
      card("This season's forecast", this.forecast));
    this.edit();
    this.refresh();
  }

  slider(label, fee, set, text = `$${fee}`) {
    const { highest_fee, fee_step } = this.game.challenge;
    const shown = h("b", {}, text);
    const input = h("input", { type: "range", min: 0, max: highest_fee, step: fee_step, value: fee, "aria-label": label,
      oninput: () => fill(shown, `$${input.value}`),
      onchange: () => this.change(() => set(input.valueAsNumber)) });
    return h("label", {}, h("span", { class: "row" }, label, shown), input);
  }

  choose(index) {
    this.picker.selectedIndex = this.chosen = index;
    this.edit();
    this.draw();
    this.editor.scrollIntoView({ block: "nearest" });
  }

  // The controls for the chosen lake.
  edit() {
    const { inspectors, inspectors_purse, highest_fee } = this.game.challenge;
    const lake = this.lakes[this.chosen];
    const of = (kind) => (Object.hasOwn(this.orders[kind], lake.id) ? this.orders[kind][lake.id] : undefined);
    const own = of("fees");
    const here = of("inspectors") ?? 0;
    const free = inspectors - sum(Object.values(this.orders.inspectors));
    // These are drawn anew at each press, so the focus goes by position. A `disabled` button could not hold it.
    const order = (text, kind, value, allowed = true) => {
      const press = () => element.ariaDisabled === "true" || this.change(() => {
        const position = [...this.editor.querySelectorAll("button")].indexOf(element);
        this.orders[kind] = { ...this.orders[kind], [lake.id]: value };
        if (!value) delete this.orders[kind][lake.id];
        this.edit();
        this.editor.querySelectorAll("button")[position].focus();
      });
      const element = h("button", { type: "button", class: "repeats", "aria-disabled": String(!allowed), onclick: press }, text);
      return element;
    };
    const undo = order("Usual fee", "fees", null, own !== undefined && own !== "closed");
    const shut = own === "closed" ? order("Reopen", "fees", null) : order("Close the lake", "fees", "closed");
    const setOwn = (fee) => {
      this.orders.fees = { ...this.orders.fees, [lake.id]: fee };
      undo.ariaDisabled = "false";
    };
    fill(this.editor,
      highest_fee > 0 && (lake.can_charge ? [
        own !== "closed" && this.slider("Its own fee", own ?? 0, setOwn, own === undefined ? "the usual" : undefined),
        h("div", { class: "row" }, lake.can_close && shut, undo),
      ] : note("This lake can be neither charged for nor closed.")),
      inspectors > 0 && [
        h("div", { class: "row" }, h("span", {}, "Inspectors here: ", h("b", {}, here)),
          h("span", {}, order("Remove", "inspectors", here - 1, here > 0), " ", order("Add", "inspectors", here + 1, free > 0))),
        note(`${free} of ${inspectors} are free. Each costs at most ${dollars(inspectors_purse)} a season, however many boats come. `,
          "The ring on the map is the share of boats checked.")],
      note("Choose another lake on the map, or from the list."));
  }

  change(edit) {
    edit();
    if (this.game.save()) this.refresh();
  }

  async refresh() {
    const asked = ++this.asked;
    const latest = () => asked === this.asked && this.element.isConnected;
    const timer = setTimeout(() => latest() && this.withdraw(h("progress", { "aria-label": "Waiting for the forecast" })), STALE_AFTER_MS);
    const outlook = await this.game.preview();
    clearTimeout(timer);
    if (!latest()) return;
    if (!outlook) return this.withdraw(h("p", {}, "There is no forecast for these orders."), button("Try again", () => this.retry()));
    this.outlook = outlook;
    this.draw();
  }

  retry() {
    focusOn(this.forecast);
    this.refresh();
  }

  // The last forecast was for other orders, so it must not stay in the table or on the map.
  withdraw(...instead) {
    if (this.outlook) this.map.show({ invaded: this.outlook.invaded, choose: (i) => this.choose(i) });
    this.outlook = null;
    fill(this.forecast, instead);
  }

  draw() {
    const { outlook, lakes } = this;
    if (!outlook || !this.element.isConnected) return;
    const risk = (i) => (outlook.invaded[i] ? "" : percent(outlook.risk[i]));
    const playing = !this.game.state.watching;
    this.map.show({ ...outlook, badges: lakes.map((_, i) => (lakes.length <= 10 || outlook.risk[i] >= 0.01 ? risk(i) : "")),
      caption: "% is this season's risk of invasion", chosen: playing ? this.chosen : null, choose: playing && ((i) => this.choose(i)) });
    const own = this.editor.querySelector("input");
    if (own && document.activeElement !== own) own.value = outlook.fees[this.chosen]; // it starts from the usual fee
    const paid = this.game.challenge.loss_includes_fees && outlook.fees_expected >= 0.5
      ? `, of which ${dollars(outlook.fees_expected)} is paid in fees` : "";
    fill(this.forecast,
      h("p", {}, outlook.boaters_loss >= 0.5 && `Boaters lose ${dollars(outlook.boaters_loss)}${paid}. `,
        `An invasion costs ${dollars(this.game.challenge.per_home)} a home, every season.`),
      table(["Lake", "Homes", "Trips", "Risk"], lakes.map((lake, i) => {
        const [shift, before] = [outlook.trips[i] - outlook.trips_without[i], percent(outlook.risk_without[i])];
        return [lake.name, whole(lake.homes), [whole(outlook.trips[i]), Math.abs(shift) >= 0.5 && h("small", {}, ` (${signed(shift)})`)],
          outlook.invaded[i] ? "invaded" : [before !== risk(i) && h("small", {}, `${before} → `), risk(i)]];
      })));
  }
}
