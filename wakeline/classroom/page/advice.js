// What to try next, and what each decision was worth.

import { card, dollars, gain, h, listed, note, table } from "./basics.js";
import { load } from "./server.js";

export function adviceCards(game) {
  const advice = h("div", { id: "advice" }, h("progress"));
  const decisions = h("div", { id: "decisions" }, h("progress"));
  load(advice, () => game.ask("advice"), bestChange);
  load(decisions, () => game.ask("mattered"), mattered);
  return { advice: card("What to try next", advice), decisions: card("The decisions that mattered most", decisions) };
}

function bestChange({ change, tried }) {
  if (!change) return h("p", {}, `Well played. Of ${tried} single changes to your orders, none clearly raised your score.`);
  return [
    h("p", { class: "task" }, h("b", {}, `${change.what}.`), ` That one change would have added ${dollars(change.gain)} to your score.`),
    note(`It did best of ${tried} single changes to your orders. The figure is good to ±${dollars(change.margin)}.`)];
}

function mattered(answer) {
  if (!answer.decisions.length) return h("p", {}, "You gave no orders. Doing nothing was a decision too: compare it with the optimizer's plan below.");
  const when = (seasons) => (seasons.length === 1 ? `Season ${seasons[0]}`
    : `Seasons ${seasons.at(-1) - seasons[0] === seasons.length - 1 ? `${seasons[0]} to ${seasons.at(-1)}` : listed(seasons.map(String))}`);
  return [
    table(null, answer.decisions.map(({ what, seasons, worth, margin }) => [[what, note(when(seasons))],
      [h("b", { class: Math.abs(worth) <= margin ? "" : worth < 0 ? "loss" : "win" }, gain(worth)), note(`±${dollars(margin)}`)]])),
    note("Each figure is your score, less the score of the same game without that one decision. Decisions overlap, so the figures need not add up.",
      answer.untried > 0 && ` The ${answer.untried} that stood for the fewest seasons were not tried.`)];
}
