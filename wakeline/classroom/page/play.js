// A game's screens, in order: the task, and then each season's orders, boats and report.

import { button, card, dollars, fill, h, listed, note, percent, signed, sum, table, whole } from "./basics.js";
import { NOON } from "./boats.js";
import { showDebrief } from "./debrief.js";
import { Desk } from "./desk.js";
import { keyEntries, LakeMap } from "./map.js";

const SECONDS_A_DAY = 2;
const MOST_NAMED = 4;
let watchBoats = !matchMedia("(prefers-reduced-motion: reduce)").matches;

export function showGame(main, game) {
  const { challenge } = game;
  const { lakes } = challenge.atlas;
  const map = new LakeMap(challenge.atlas);
  const [panel, actions] = [h("div", { class: "panel" }), h("div", { class: "actions" })];
  const board = h("div", { class: "board" }, map.element, h("div", { class: "side" }, panel, actions));
  fill(main, board);

  function draw(screen, status, cards, buttons) {
    if (!board.isConnected) return; // the player left while the server worked
    board.dataset.screen = screen;
    document.getElementById("status").textContent = status;
    fill(panel, cards).scrollTo(0, 0);
    fill(actions, buttons).inert = panel.inert = false;
    actions.querySelector(".primary")?.focus({ preventScroll: true });
  }

  function go(screen) {
    game.state.screen = screen;
    game.save();
    ({ task, orders, report, debrief })[screen]();
  }

  function begin(watching, screen) {
    game.begin(watching, screen);
    go(screen);
  }

  const seasonOf = (season) => `Season ${season} of ${challenge.seasons}`;
  const restart = () => button("Start again", () =>
    (game.state.watching || confirm("Start this game again from season 1?")) && begin(null, "task"), "quiet");

  async function task() {
    draw("task", `Code ${game.code}`, [
      card("Your task", challenge.task.map((sentence) => h("p", { class: "task" }, sentence)),
        challenge.assumed.length > 0 && note(`Assumed, not measured: ${challenge.assumed.join(", ")}.`)),
      challenge.rivals.length > 1 && card("What may be true",
        challenge.rivals.map(({ name, chance, words }) => h("p", {}, h("b", {}, `“${name}” has a chance of ${percent(chance)}. `), words))),
      h("details", { class: "card" }, h("summary", {}, "Or watch a policy play"),
        challenge.policies.map((name) => button(name, () => begin(name, "orders")))),
    ], button("Start", () => begin(null, "orders"), "primary"));
    const outlook = await game.preview();
    if (outlook && board.dataset.screen === "task") {
      map.show({ invaded: outlook.invaded, badges: lakes.map((lake) => whole(lake.homes)), caption: "Numbers are homes on the shore" });
    }
  }

  function orders() {
    const season = game.seasonsDone + 1;
    const watch = h("input", { type: "checkbox", checked: watchBoats, onchange: () => (watchBoats = watch.checked) });
    draw("orders", seasonOf(season), [new Desk(game, map).element, restart()],
      [h("label", { class: "inline" }, watch, "Watch the boats"), button(`Run season ${season}`, run, "primary")]);
  }

  async function run() {
    actions.inert = panel.inert = true;
    const boats = await game.play();
    actions.inert = panel.inert = false;
    if (boats) (watchBoats ? days : report)(boats);
  }

  // It plays a few of the season's days. "Next day" steps through them all.
  function days({ days: record, shown, every }) {
    const [counts, pause] = [h("div"), button("Pause", () => playing(!frame))];
    const carriersKnown = "arrivals" in record[0];
    let [today, hour, frame] = [shown[0], 0, null];
    function playing(on) {
      cancelAnimationFrame(frame);
      frame = on ? requestAnimationFrame((now) => tick(now, now)) : null;
      pause.textContent = on ? "Pause" : "Play";
    }
    function tick(before, now) {
      hour += Math.min((now - before) / 1000, 0.1) / SECONDS_A_DAY;
      if (!board.isConnected || (hour >= 1 && today >= shown.at(-1))) return finish();
      if (hour >= 1) showDay(today + 1, 0);
      map.boats.setHour(hour);
      frame = requestAnimationFrame((later) => tick(now, later));
    }
    function nextDay() {
      playing(false);
      if (today + 1 === record.length) finish();
      else showDay(today + 1, NOON);
    }
    function finish() {
      playing(false);
      report();
    }
    function showDay(day, time) {
      [today, hour] = [day, time];
      map.boats.setDay(record, day);
      map.boats.setHour(hour);
      const { boats_out: out, carrying, arrivals } = record[day];
      fill(counts, h("h2", {}, `Day ${day + 1} of ${challenge.days}`), h("progress", { value: day + 1, max: challenge.days }),
        table(null, [["Boats out", whole(out)], ...(carriersKnown ? [["Boats that carry the species", whole(carrying)],
          ["Arrivals at clean lakes so far", whole(arrivals)]] : [])]),
        !carriersKnown && h("p", {}, "Nobody knows yet which boats carry the species, so none is marked."));
    }
    const { invaded, fees, inspected } = game.state.report;
    map.show({ invaded, fees, inspected });
    fill(map.key, keyEntries(["boat", carriersKnown && "carrier", carriersKnown && "trail"]), every > 1 && h("span", {}, `1 boat in ${every} is drawn`));
    draw("boats", seasonOf(game.seasonsDone),
      card(null, counts, note("Each day, every boater picks a lake or stays home. A boat that carries the species to a clean lake is an arrival, and each arrival raises that lake's risk.")),
      [pause, button("Next day", nextDay), button("Skip", finish, "primary")]);
    showDay(today, 0);
    playing(true);
  }

  function report() {
    const { report: season, watching } = game.state;
    const fresh = season.invasions.map(({ lake }) => lake);
    const shifts = season.trips.map((trips, i) => trips - season.trips_without[i]);
    const whose = watching ? "these orders" : "your orders";
    const [risk, riskWithout] = [sum(season.risk), sum(season.risk_without)];
    const invaded = season.invaded.map((was, i) => was || fresh.includes(i));
    const homes = sum(lakes.map((lake, i) => lake.homes * invaded[i]));
    const entry = (what, amount, why) => [[what, note(why)], dollars(amount)];
    map.show({ ...season, invaded, fresh, arrows: season.invasions, caption: shifts.some(Math.round) ? "Numbers are trips gained or lost" : "",
      badges: shifts.map((shift) => (Math.abs(shift) >= 0.5 ? signed(shift) : "")) });
    draw("report", seasonOf(game.seasonsDone), [
      card(fresh.length ? `${listed(some(fresh.map((i) => lakes[i].name)))} ${fresh.length > 1 ? "were" : "was"} invaded` : "No lake was invaded",
        season.invasions.slice(0, MOST_NAMED).map(({ lake, source }) =>
          h("p", {}, `${lakes[lake].name}'s forecast risk was ${percent(season.risk[lake])}.`, source != null && ` The species came from ${lakes[source].name}.`)),
        h("p", {}, `On average, the forecast expected ${risk.toFixed(2)} new invasions`,
          Math.abs(risk - riskWithout) >= 0.005 ? `, against ${riskWithout.toFixed(2)} without ${whose}.` : ".")),
      card("Where the boats went", h("p", { id: "moves" }, moves(lakes, shifts))),
      card("The season's accounts", table(null, [
        challenge.highest_fee > 0 && entry("Boaters' loss", -season.boaters_loss, challenge.loss_includes_fees && season.fees_expected >= 0.5
          ? `On average: ${dollars(season.fees_expected)} in fees, and the rest in trips changed or given up` : "On average, in trips changed or given up"),
        challenge.highest_fee > 0 && entry("Revenue", season.revenue, `What this season's trips paid. ${challenge.revenue_counts ? "It goes to the public, so it counts" : "Here it does not count"} in your score`),
        season.inspections > 0 && entry("Inspections", -season.inspections, `${whole(season.boats_inspected)} boats were checked`),
        season.collection > 0 && entry("Collection", -season.collection, "What it cost to collect the fees"),
        entry("Damage to homes", -season.damage, `${whole(homes)} homes on invaded lakes, at ${dollars(challenge.per_home)} each, every season`),
        season.spoiled_trips > 0 && entry("Spoiled trips", -season.spoiled_trips, "Trips to invaded lakes"),
      ].filter(Boolean))),
    ], game.finished ? button("Skill or luck?", () => go("debrief"), "primary")
      : [button("Repeat orders", run), button(`Plan season ${game.seasonsDone + 1}`, () => go("orders"), "primary")]);
  }

  function debrief() {
    const cards = h("div", { class: "debrief" }, card("Replaying the orders in other futures…", h("progress")));
    draw("debrief", `Code ${game.code}`, cards, [restart(), h("a", { href: "#menu", class: "button" }, "More challenges")]);
    showDebrief(cards, game, map);
  }

  go(game.state.screen);
}

const some = (names) => (names.length > MOST_NAMED ? [...names.slice(0, MOST_NAMED - 1), `${names.length - MOST_NAMED + 1} more`] : names);

function moves(lakes, shifts) {
  const largest = (side) => shifts.map((shift, i) => ({ trips: side * shift, name: lakes[i].name }))
    .filter(({ trips }) => trips >= 0.5).sort((a, b) => b.trips - a.trips);
  const named = (group) => listed(some(group.map(({ name, trips }) => `${name} (${whole(trips)})`)));
  const [lost, gained, home] = [largest(-1), largest(1), -sum(shifts)];
  if (!lost.length) return "No fee turned boats away, so they went where they usually go.";
  return `Fees and closures turned trips away from ${named(lost)}. ${gained.length ? `Boats went instead to ${named(gained)}. ` : ""}`
    + `On ${whole(home)} days a boater stayed home instead. These are expected numbers, beside a season with no fee.`;
}
