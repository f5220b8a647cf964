// Where a player gives a season's orders, and sees what they are forecast to do.

import { button, card, dollars, fill, h, note, percent, signed, sum, table, whole } from "./basics.js";

export class Desk {
  constructor(game, map) {
    Object.assign(this, { game, map, orders: game.state.draft, lakes: game.challenge.atlas.lakes, chosen: 0, asked: 0 });
    const { highest_fee, inspectors } = game.challenge;
    this.picker = h("select", { "aria-label": "Lake", onchange: () => this.choose(this.picker.selectedIndex) },
      this.lakes.map((lake) => h("option", {}, lake.name)));
    [this.editor, this.forecast] = [h("div"), h("div", { id: "forecast" })];
    const tier = (label, key) => this.slider(label, this.orders[key], (fee) => (this.orders[key] = fee));
    this.element = h("div", {},
      game.state.watching ? card(null, h("p", {}, `You are watching: ${game.state.watching}.`)) : [
        highest_fee > 0 && card("Fees for each launch", tier("At invaded lakes", "invaded_fee"), tier("At clean lakes", "clean_fee")),
        (highest_fee > 0 || inspectors > 0) && card(null, h("div", { class: "row" }, h("h2", {}, "One lake"), this.picker), this.editor)],
      card("This season's forecast", this.forecast));
    this.edit();
    this.refresh();
  }

  slider(label, fee, set, text = `$${fee}`) {
    const top = this.game.challenge.highest_fee;
    const shown = h("b", {}, text);
    const input = h("input", { type: "range", min: 0, max: top, step: top >= 10 ? 1 : top / 20, value: fee, "aria-label": label,
      oninput: () => fill(shown, `$${input.value}`),
      onchange: () => (set(input.valueAsNumber), this.refresh()) });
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
    const [own, here, free] = [of("fees"), of("inspectors") ?? 0, inspectors - sum(Object.values(this.orders.inspectors))];
    const order = (text, kind, value, allowed = true) => Object.assign(button(text, () => {
      this.orders[kind] = { ...this.orders[kind], [lake.id]: value };
      if (!value) delete this.orders[kind][lake.id];
      this.edit();
      this.refresh();
      [...this.editor.querySelectorAll("button")].find((other) => other.textContent === text)?.focus();
    }), { disabled: !allowed });
    const undo = order(own === "closed" ? "Reopen" : "Usual fee", "fees", null, own !== undefined);
    const setOwn = (fee) => {
      this.orders.fees = { ...this.orders.fees, [lake.id]: fee };
      undo.disabled = false;
    };
    fill(this.editor,
      highest_fee > 0 && (lake.can_charge ? [
        own !== "closed" && this.slider("Its own fee", own ?? 0, setOwn, own === undefined ? "the usual" : undefined),
        h("div", { class: "row" }, lake.can_close && order("Close the lake", "fees", "closed", own !== "closed"), undo),
      ] : note("This lake can be neither charged for nor closed.")),
      inspectors > 0 && [
        h("div", { class: "row" }, h("span", {}, "Inspectors here: ", h("b", {}, here)),
          h("span", {}, order("Remove", "inspectors", here - 1, here > 0), " ", order("Add", "inspectors", here + 1, free > 0))),
        note(`${free} of ${inspectors} are free. Each spends up to ${dollars(inspectors_purse)} a season. The ring on the map is the share of boats checked.`)],
      note("Choose another lake on the map, or from the list."));
  }

  async refresh() {
    this.game.save();
    const asked = ++this.asked;
    const outlook = await this.game.preview();
    if (!outlook || asked !== this.asked) return; // a later change has overtaken this one
    this.outlook = outlook;
    this.draw();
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
