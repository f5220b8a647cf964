// The end of a game: the score, what to try next, the luck, and the invasion.

import { adviceCards } from "./advice.js";
import { button, card, dollars, gain, h, listed, note, percent, roughFee, table, THE_OPTIMIZER } from "./basics.js";
import { futuresChart } from "./futures.js";
import { nameField } from "./game.js";
import { Player } from "./player.js";
import { load } from "./server.js";
import { treeCard } from "./tree.js";

const MOST_RISKS = 8;

export function debriefCards(result, game) {
  const { challenge } = game;
  const { you, others, futures } = result;
  const played = !game.state.watching;
  const policies = others.slice(1); // the first is no fee, from which every figure is counted
  const rows = played ? [you, ...policies] : policies;
  const { advice, decisions } = played ? adviceCards(game) : {};
  const future = played ? "your future" : "this future";
  const scoring = [
    card(played ? "Your score" : `The score of: ${game.state.watching}`, h("p", { id: "score", class: you.gain < 0 ? "loss" : "" }, gain(you.gain)),
      h("p", {}, verdict(result, played)), partsTable(result.parts),
      note(`The score is the mean gain over no fee when the same orders meet ${futures} other futures. It is good to ±${dollars(you.margin)}. `,
        "Fees at invaded and clean lakes follow the invasion in each future. Orders for one lake stay at that lake.")),
    advice,
    card("Skill or luck?", h("p", { id: "luck" }, luck(result, future)), futuresChart(rows),
      note(`Each hill shows what a policy gained over no fee on the same luck, future by future. The line is its mean, and the diamond is ${future}. `,
        "Even good orders gain little where the species would not have spread."),
      h("div", { id: "gains" }, table(["Gain over no fee", "Mean", `In ${future}`], rows.map((row) => [row.name, gain(row.gain), gain(row.own)])))),
    challenge.rivals.length > 1 && card(`In ${future}, “${challenge.rivals[result.truth].name}” was true`,
      h("p", {}, played ? "You could not know that, so your score weighs the mean gain under each explanation by its chance."
        : "A watched game has luck of its own, so this says nothing about the game that you play."),
      table(["Policy", ...challenge.rivals.map(({ name }) => `If ${name}`)], rows.map((row) => [row.name, ...row.by_rival.map(gain)])))];
  const story = [
    result.moral && card("The idea", h("p", {}, result.moral)),
    card("What the orders changed", note(`Replay ${future} day by day, with the same boaters and the same luck on both sides.`),
      button(`Watch ${played ? "your" : "the"} boats beside no fee`, () => openReplay(game), "long")),
    played && saveCard(game, you),
    decisions,
    riskCard(result.risk, challenge.atlas.lakes, played),
    treeCard(result.tree, challenge),
    planCard(result.plan, challenge.atlas.lakes)];
  return [h("div", {}, scoring), h("div", {}, story)];
}

function openReplay(game) {
  const place = h("div", {}, h("progress"));
  const dialog = h("dialog", { "aria-label": "The boats beside no fee", onclose: () => dialog.remove() },
    button("Back to the debrief", () => dialog.close()), place);
  document.querySelector(".board").append(dialog);
  dialog.showModal();
  load(place, () => game.ask("replay"), (replay) => {
    const player = new Player(replay);
    player.start(dialog);
    return player.element;
  });
}

function verdict({ you, others: [, optimizer], over_optimizer: lead }, played) {
  const beside = (estimate, better, worse, level) => (Math.abs(estimate.gain) <= estimate.margin + 0.5 ? level : estimate.gain > 0 ? better : worse);
  const share = you.gain > you.margin && lead.gain < 0 ? `, and win ${percent(you.gain / optimizer.gain)} of its gain` : "";
  return `${played ? "Your" : "These"} orders ${beside(you, "do better than", "do worse than", "cannot be told apart from")} no fee. `
    + `${THE_OPTIMIZER} It scores ${gain(optimizer.gain)}. ${played ? "Your" : "These"} orders `
    + beside(lead, "beat it, as it fixes its plan before season 1 and cannot react.", `trail it${share}.`, "match it.");
}

function partsTable({ boaters, revenue, upkeep, damage }) {
  const rows = [[damage < 0 ? "Damage added" : "Damage prevented", damage], [boaters < 0 ? "Boaters' loss" : "Boaters' gain", boaters],
    ["Revenue", revenue], ["Inspections and collection", upkeep]];
  return h("div", { id: "parts" }, table(null, rows.filter(([, amount]) => Math.abs(amount) >= 0.5).map(([what, amount]) => [what, gain(amount)])));
}

function luck({ you, rank: { worse, same, better } }, future) {
  const kind = worse - better > 0.4 ? "good" : better - worse > 0.4 ? "bad" : "ordinary";
  const shares = [[worse, "worse"], [same, "about the same"], [better, "better"]];
  const { own } = you;
  const twist = you.gain > you.margin && you.wins < 0.5 ? ", but their wins are large enough to pay for the rest"
    : you.gain < -you.margin && you.wins > 0.5 ? ", but their losses are larger than their wins" : "";
  const idle = !you.gain && !you.margin && !own;
  return `The luck of the invasion was ${kind}. Of the other futures with the same orders, `
    + `${listed(shares.filter(([share]) => share > 0).map(([share, how], n) => `${percent(share)} ${n ? "" : "were "}${how}`))}. `
    + (idle ? "" : `In ${future} the orders ${own < 0 ? "lost" : "gained"} ${dollars(Math.abs(own))}, against no fee on the same luck. `
      + `They beat no fee in ${percent(you.wins)} of futures${twist}.`);
}

function riskCard({ yours, none, forecast }, lakes, played) {
  const atStake = (i) => lakes[i].homes * Math.max(yours[i], none[i]);
  const clean = lakes.map((_, i) => i).filter((i) => Math.min(yours[i], none[i]) < 1 - 1e-9).sort((a, b) => atStake(b) - atStake(a));
  const missed = clean.find((i) => none[i] > Math.max(2 * forecast[i], forecast[i] + 0.1));
  return clean.length > 0 && card("Each lake's risk",
    h("div", { id: "risks" },
      table(["Lake", "No fee", played ? "Your orders" : "These orders"], clean.slice(0, MOST_RISKS).map((i) =>
        [lakes[i].name, percent(none[i]), h("span", { class: yours[i] > none[i] + 0.02 && "loss" }, percent(yours[i]))])),
      missed !== undefined && h("p", {}, `With no fee, the forecast put ${lakes[missed].name}'s risk at ${percent(forecast[missed])}. In the simulated futures it was ${percent(none[missed])}.`)),
    note("Each figure is the chance of invasion by the last season, estimated from the futures.",
      clean.length > MOST_RISKS && ` These ${MOST_RISKS} lakes have the most homes at risk.`));
}

function planCard(plan, lakes) {
  const cell = ({ fees, inspected }, i) =>
    (inspected[i] >= 0.005 ? [roughFee(fees[i]), note(percent(inspected[i]))] : roughFee(fees[i]) || "–");
  const acts = (i) => plan.some(({ fees, inspected }) => roughFee(fees[i]) || inspected[i] >= 0.005);
  const rows = lakes.flatMap((lake, i) => (acts(i) ? [[lake.name, ...plan.map((season) => cell(season, i))]] : []));
  return h("details", { class: "card" }, h("summary", {}, "The optimizer's plan"),
    h("div", { class: "wide" }, table(["Season", ...plan.map((_, s) => s + 1)], rows)),
    note("Dollars are fees, and a percentage is the share of boats inspected. Other lakes are left alone."));
}

function saveCard(game, you) {
  const save = (event) => {
    event.preventDefault();
    game.download({ gain: you.gain, margin: you.margin });
  };
  return card("Hand it in", h("form", { onsubmit: save }, nameField(game, "Your name"), h("button", { class: "primary" }, "Save my game")),
    note("The file holds your orders and your score."));
}
