// A game's screens, in order: the task, then each season's orders, boats and report, and last the debrief.

import { button, card, fill, focusOn, h, note, percent, THE_OPTIMIZER, whole } from "./basics.js";
import { daysScreen } from "./days.js";
import { debriefCards } from "./debrief.js";
import { Desk } from "./desk.js";
import { nameField, newLuck } from "./game.js";
import { LakeMap } from "./map.js";
import { reportCards } from "./report.js";
import { load } from "./server.js";

let watchBoats = !matchMedia("(prefers-reduced-motion: reduce)").matches;

// Gives the game's board. `startAnother` begins a new game with the same code.
export function showGame(game, startAnother) {
  const { challenge } = game;
  const map = new LakeMap(challenge.atlas);
  const panel = h("div", { class: "panel", role: "region" });
  const actions = h("div", { class: "actions" });
  const side = h("div", { class: "side" }, panel, actions);
  const board = h("div", { class: "board" }, map.element, side);

  function draw(screen, status, cards, buttons) {
    if (!board.isConnected) return; // the player left while the server worked
    board.dataset.screen = screen;
    document.getElementById("status").textContent = status;
    panel.setAttribute("aria-label", `${status || challenge.title}: ${screen}`);
    fill(panel, cards).scrollTo(0, 0);
    fill(actions, buttons);
    side.inert = false;
    focusOn(panel);
  }

  const resume = () => ({ task, orders, report, debrief })[game.state.screen]();
  const go = (screen, changes) => game.save({ screen, ...changes }) && resume();
  const seasonOf = (season) => `Season ${season} of ${challenge.seasons}`;
  const newGame = () => button("New game", startAnother, "quiet");

  function pastReports(current) {
    const link = (season) => h("button", {
      type: "button", "aria-label": `Report of season ${season}`, "aria-current": String(season === current), onclick: () => report(season),
    }, season);
    return game.seasonsDone > 0 && h("div", { class: "choices", role: "group", "aria-label": "Season reports" },
      h("small", {}, "Season reports"), game.state.orders.map((_, index) => link(index + 1)));
  }

  async function task() {
    const watch = (name) => go("orders", { watching: name, luckApart: newLuck() });
    draw("task", "", [
      card("Your task", challenge.task.map((sentence) => h("p", { class: "task" }, sentence)),
        h("p", {}, `At the end you are compared with the optimizer. ${THE_OPTIMIZER}`),
        challenge.assumed.length > 0 && note(`Assumed, not measured: ${challenge.assumed.join(", ")}.`)),
      challenge.rivals.length > 1 && card("What may be true",
        challenge.rivals.map(({ name, chance, words }) => h("p", {}, h("b", {}, `“${name}” has a chance of ${percent(chance)}. `), words))),
      card(null, nameField(game, "Your name, if others play on this computer")),
      h("details", { class: "card" }, h("summary", {}, "Or watch a policy play"),
        challenge.policies.map((name) => button(name, () => watch(name)))),
    ], button("Start", () => go("orders"), "primary"));
    const outlook = await game.preview();
    if (outlook && board.dataset.screen === "task") {
      const badges = challenge.atlas.lakes.map((lake) => whole(lake.homes));
      map.show({ invaded: outlook.invaded, badges, caption: "Numbers are homes on the shore" });
    }
  }

  function orders() {
    const season = game.seasonsDone + 1;
    const watch = h("input", { type: "checkbox", checked: watchBoats, onchange: () => (watchBoats = watch.checked) });
    draw("orders", seasonOf(season), [pastReports(), new Desk(game, map).element, newGame()],
      [h("label", { class: "inline" }, watch, "Watch the boats"), button(`Run season ${season}`, run, "primary")]);
  }

  async function run({ currentTarget: pressed }) {
    side.inert = true;
    const season = await game.play();
    side.inert = false;
    if (!season) return pressed.focus();
    if (!watchBoats) return report();
    const { cards, buttons } = daysScreen(season, challenge, map, report);
    draw("boats", seasonOf(game.seasonsDone), cards, buttons);
  }

  function report(season = game.seasonsDone) {
    const cards = h("div", {}, h("progress"));
    draw("report", seasonOf(season), [pastReports(season), cards], afterReport(season));
    load(cards, () => game.report(season), (answer) => reportCards(answer, game, map));
  }

  function afterReport(season) {
    if (game.finished) return button(game.state.screen === "debrief" ? "Back to the debrief" : "Skill or luck?", () => go("debrief"), "primary");
    const justPlayed = game.state.screen === "report" && season === game.seasonsDone;
    return [justPlayed && button("Repeat orders", run), button(`Plan season ${game.seasonsDone + 1}`, () => go("orders"), "primary")];
  }

  function debrief() {
    const cards = h("div", { class: "debrief" }, card("Replaying the orders in other futures…", h("progress")));
    draw("debrief", "", [cards, pastReports()], [newGame(), h("a", { href: "#menu", class: "button" }, "More challenges")]);
    load(cards, () => game.ask("debrief"), (result) => debriefCards(result, game));
  }

  game.onOvertaken = resume;
  queueMicrotask(resume); // once the board is in the page
  return board;
}
