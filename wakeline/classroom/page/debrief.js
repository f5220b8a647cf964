// The end of a game: the score, the luck, the decisions that mattered, and the invasion replayed.

import { ask, button, card, dollars, fill, gain, h, listed, note, percent, roughFee, svg, table } from "./basics.js";

const WIDTH = 400;
const BINS = 44;
const MOST_RISKS = 8;

export async function showDebrief(cards, game, map) {
  const { challenge } = game;
  const result = await ask("debrief", game.record());
  if (!cards.isConnected) return; // the player left while the server worked
  if (!result) return fill(cards, card(null, button("Try again", () => showDebrief(cards, game, map))));
  const { you, others, futures } = result;
  const played = !game.state.watching;
  const rows = played ? [you, ...others] : others;
  const decisions = h("div", { id: "decisions" }, h("progress"));
  const scoring = [
    card(played ? "Your score" : `The score of: ${game.state.watching}`, h("p", { id: "score", class: you.gain < 0 ? "loss" : "" }, gain(you.gain)),
      h("p", {}, verdict(result, played)), partsTable(result.parts),
      note(`The score is the mean gain over no fee when the same orders meet ${futures} other futures. It is good to ±${dollars(you.margin)}. `,
        "Fees at invaded and clean lakes follow the invasion in each future. Orders for one lake stay at that lake.")),
    card("Skill or luck?", h("p", { id: "luck" }, luck(result)), futuresChart(rows),
      note("Each hill shows a policy's futures, from worse on the left to better on the right. The line is its mean, and the diamond is the future that you played. Zero is the mean of no fee."),
      table(["Policy", "Mean gain", "In your future"], rows.map((row) => [row.name, gain(row.gain), gain(row.own - others[0].own)]))),
    challenge.rivals.length > 1 && card(`In your future, “${challenge.rivals[result.truth].name}” was true`,
      h("p", {}, "You could not know that, so your score weighs the mean gain under each explanation by its chance."),
      table(["Policy", ...challenge.rivals.map(({ name }) => `If ${name}`)], rows.map((row) => [row.name, ...row.by_rival.map(gain)])))];
  const story = [
    result.moral && card("The idea", h("p", {}, result.moral)),
    played && card("The decisions that mattered most", decisions),
    riskCard(result.risk, challenge.atlas.lakes, played),
    treeCard(result.tree, challenge, map),
    planCard(result.plan, challenge.atlas.lakes),
    played && saveCard(game, you)];
  fill(cards, h("div", {}, scoring), h("div", {}, story));
  if (played) fill(decisions, mattered(await ask("mattered", game.record())));
}

function verdict({ you, others: [, optimizer], over_optimizer: lead }, played) {
  const beside = (estimate, better, worse, level) => (Math.abs(estimate.gain) <= estimate.margin + 0.5 ? level : estimate.gain > 0 ? better : worse);
  const share = you.gain > you.margin && lead.gain < 0 ? `, and win ${percent(you.gain / optimizer.gain)} of its gain` : "";
  return `${played ? "Your" : "These"} orders ${beside(you, "do better than", "do worse than", "cannot be told apart from")} no fee. They `
    + beside(lead, "beat the optimizer, which fixes its plan before season 1 and cannot react", `trail the optimizer${share}`, "match the optimizer")
    + `. The optimizer scores ${gain(optimizer.gain)}.`;
}

function partsTable({ boaters, revenue, upkeep, damage }) {
  const rows = [[damage < 0 ? "Damage added" : "Damage prevented", damage], [boaters < 0 ? "Boaters' loss" : "Boaters' gain", boaters],
    ["Revenue", revenue], ["Inspections and collection", upkeep]];
  return h("div", { id: "parts" }, table(null, rows.filter(([, amount]) => Math.abs(amount) >= 0.5).map(([what, amount]) => [what, gain(amount)])));
}

function luck({ you, others: [none], rank: { worse, same, better } }) {
  const kind = worse - better > 0.4 ? "good" : better - worse > 0.4 ? "bad" : "ordinary";
  const shares = [[worse, "worse"], [same, "about the same"], [better, "better"]];
  const own = you.own - none.own;
  const twist = you.gain > you.margin && you.wins < 0.5 ? ", but their wins are large enough to pay for the rest"
    : you.gain < -you.margin && you.wins > 0.5 ? ", but their losses are larger than their wins" : "";
  const idle = !you.gain && !you.margin && !own;
  return `Your luck was ${kind}. Of the other futures with the same orders, `
    + `${listed(shares.filter(([share]) => share > 0).map(([share, how], n) => `${percent(share)} ${n ? "" : "were "}${how}`))}. `
    + (idle ? "" : `In your future the orders ${own < 0 ? "lost" : "gained"} ${dollars(Math.abs(own))}, against no fee on the same luck. `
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

function futuresChart(rows) {
  const values = rows.flatMap((row) => [...row.futures, row.own, row.gain]);
  const [low, high] = [Math.min(...values) - 1, Math.max(...values) + 1];
  const x = (value) => 14 + ((WIDTH - 28) * (value - low)) / (high - low);
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = Math.max(1, unit * [1, 2, 5, 10].find((times) => (high - low) / (unit * times) <= 5));
  const ticks = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) ticks.push(tick);
  const short = new Intl.NumberFormat("en-US", { style: "currency", currency: "USD", notation: "compact", maximumSignificantDigits: 3 });
  const [pitch, bottom] = [70, 70 * rows.length];
  return svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${bottom + 24}`, role: "img", "aria-label": "The futures of each policy" },
    ticks.map((tick) => [svg("path", { d: `M${x(tick)} 0V${bottom + 4}`, class: "grid" }),
      svg("text", { x: Math.min(Math.max(x(tick), 22), WIDTH - 22), y: bottom + 18, class: "tick" }, short.format(tick || 0).replace("-", "−"))]),
    rows.map((row, n) => {
      const counts = Array(BINS).fill(0);
      for (const value of row.futures) counts[Math.floor((BINS * (value - low)) / (high - low))]++;
      const [most, width] = [Math.max(...counts), (WIDTH - 28) / BINS];
      const look = { You: "you", "No fee": "none", "The optimizer": "optimizer" }[row.name] ?? "other";
      return svg("g", { class: look, transform: `translate(0 ${pitch * (n + 1) - 6})` },
        svg("path", { d: `M0 0H${WIDTH}`, class: "floor" }),
        counts.map((count, bin) => count > 0 && svg("rect", { x: 14 + bin * width, y: -1 - (36 * count) / most, width: width - 1, height: 1 + (36 * count) / most })),
        svg("path", { d: `M${x(row.gain)} 2v-42`, class: "mean" }), svg("path", { d: `M${x(row.own)} -8l7 7l-7 7l-7 -7z`, class: "own" }),
        svg("text", { x: 2, y: -43 }, row.name));
    }));
}

function mattered(answer) {
  if (!answer) return note("Reload the page to see them.");
  if (!answer.decisions.length) return h("p", {}, "You gave no orders. Doing nothing was a decision too: compare it with the optimizer's plan below.");
  const when = (seasons) => (seasons.length === 1 ? `Season ${seasons[0]}`
    : `Seasons ${seasons.at(-1) - seasons[0] === seasons.length - 1 ? `${seasons[0]} to ${seasons.at(-1)}` : listed(seasons.map(String))}`);
  return [
    table(null, answer.decisions.map(({ what, seasons, worth, margin }) => [[what, note(when(seasons))],
      [h("b", { class: Math.abs(worth) <= margin ? "" : worth < 0 ? "loss" : "win" }, gain(worth)), note(`±${dollars(margin)}`)]])),
    note("Each figure is your score, less the score of the same game without that one decision. Decisions overlap, so the figures need not add up.",
      answer.untried > 0 && ` The ${answer.untried} that stood for the fewest seasons were not tried.`)];
}

// A row for each invaded lake, below the lake that it came from. The map follows the slider.
function treeCard(tree, { seasons, atlas: { lakes } }, map) {
  const family = (source) => tree.filter((node) => node.source === source).sort((a, b) => b.season - a.season)
    .flatMap((node) => [node, ...family(node.lake)]);
  const rows = tree.filter((node) => node.source === null).flatMap((root) => [root, ...family(root.lake)]);
  const place = (lake) => {
    const row = rows.findIndex((node) => node.lake === lake);
    return [16 + ((WIDTH - 110) * rows[row].season) / seasons, 34 + 22 * row];
  };
  const picture = svg("svg", { class: "chart tree", viewBox: `0 0 ${WIDTH} ${30 + 22 * rows.length}`, role: "img", "aria-label": "The invasion tree" });
  const slider = h("input", { type: "range", min: 0, max: seasons, value: seasons, "aria-label": "Season", oninput: () => (clearInterval(timer), show()) });
  let timer;
  function show() {
    const now = slider.valueAsNumber;
    const soFar = rows.filter((node) => node.season <= now);
    const every = Math.ceil(seasons / 10);
    fill(picture,
      Array.from({ length: seasons + 1 }, (_, s) => s % every === 0 && svg("text", { x: 16 + ((WIDTH - 110) * s) / seasons, y: 14, class: "tick" }, s || "Start")),
      soFar.map(({ lake, source }) => source !== null && svg("path", { d: `M${place(source)}V${place(lake)[1]}H${place(lake)[0]}`, class: "branch" })),
      soFar.map(({ lake }) => svg("g", { transform: `translate(${place(lake)})` }, svg("circle", { r: 6 }), svg("text", { x: 10, y: 4 }, lakes[lake].name))));
    map.show({ invaded: lakes.map((_, i) => soFar.some(({ lake }) => lake === i)), arrows: soFar,
      fresh: soFar.filter(({ season }) => now && season === now).map(({ lake }) => lake), caption: now ? `After season ${now}` : "At the start" });
    if (now === seasons) clearInterval(timer);
  }
  function replay() {
    clearInterval(timer);
    slider.value = 0;
    show();
    timer = setInterval(() => (slider.isConnected ? (slider.stepUp(), show()) : clearInterval(timer)), 900);
  }
  replay();
  return card("How the invasion spread", picture, h("div", { class: "row" }, button("Replay", replay), slider),
    note(rows.some(({ season }) => season) ? "Each lake stands at the season of its invasion, joined to the lake that the species came from."
      : "It did not spread in your future."));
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
  const name = h("input", { required: true, maxlength: 60, value: game.state.student, oninput: () => ((game.state.student = name.value), game.save()) });
  const save = (event) => (event.preventDefault(), game.download({ gain: you.gain, margin: you.margin }));
  return card("Hand it in", h("form", { onsubmit: save }, h("label", {}, "Your name", name), h("button", { class: "primary" }, "Save my game")),
    note("The file holds your orders and your score."));
}
