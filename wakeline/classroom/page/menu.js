// The menu, and the lists of games that this browser keeps.

import { button, card, fill, h, listed, note } from "./basics.js";
import { newLuck } from "./game.js";
import { forget, savedGames } from "./saved.js";

export function menuPage(menu, enter) {
  const saved = savedGames(menu.challenges);
  function tile({ name, title, idea, size }) {
    const begun = saved.find((game) => game.challenge.name === name && !game.finished && !game.state.watching);
    return h("a", { class: "card tile", href: `#${begun?.code ?? `${name}-${newLuck()}`}` },
      h("h3", {}, title), idea && h("p", {}, idea), note(size), begun && h("b", {}, `Continue: ${progress(begun)}`));
  }
  const tiles = (some) => h("div", { class: "tiles" }, some.map(tile));
  return h("div", { class: "menu" },
    h("h1", {}, "You manage the lakes"),
    h("p", {}, "Boats carry an invasive species from lake to lake. Slow it down without spoiling the boating."),
    saved.length > 0 && card("Games in this browser", gameList(saved, enter)),
    tiles(menu.challenges.filter((challenge) => challenge.idea)),
    h("div", { class: "tiles" }, joinCard(), teacherCard(menu)),
    h("h2", {}, "Free play"),
    tiles(menu.challenges.filter((challenge) => !challenge.idea)));
}

// For a code that has been played here before, perhaps by somebody else.
export function chooser(saved, enter) {
  const [{ code, challenge }] = saved;
  return h("div", { class: "menu narrow" },
    h("h1", {}, "Whose turn is it?"),
    card("Go on with your game", gameList(saved, enter)),
    card("Or start your own", h("p", {}, "The games above are kept."),
      h("div", { class: "choices" }, button("Start a new game", () => enter(code), "primary"),
        button("Start with another code", () => enter(`${challenge.name}-${newLuck()}`), "quiet"))));
}

const progress = ({ state, challenge, finished }) =>
  (finished ? "finished" : `${state.orders.length} of ${challenge.seasons} seasons played`);

function gameList(saved, enter) {
  const list = h("ul", { class: "games", tabindex: -1 });
  function row(game) {
    const { state, code, key } = game;
    const who = state.watching ? `Watching: ${state.watching}` : state.student?.trim() || "No name yet";
    const when = state.savedAt && new Date(state.savedAt).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const remove = () => {
      if (!confirm(`Delete this game for good? (${who}, ${code})`)) return;
      forget(key);
      item.remove();
      list.focus();
    };
    const item = h("li", {},
      h("div", {}, h("b", {}, who), ` · ${game.challenge.title}`, note([`Code ${code}`, progress(game), when].filter(Boolean).join(" · "))),
      button(game.finished ? "Open" : "Continue", () => enter(code, key)), button("Delete", remove, "quiet"));
    return item;
  }
  return fill(list, saved.map(row));
}

function joinCard() {
  const code = h("input", { required: true, pattern: "\\s*[A-Za-z\\-]+-\\d{1,9}\\s*", placeholder: "closing-42", autocapitalize: "none" });
  const join = (event) => {
    event.preventDefault();
    location.hash = code.value.trim();
  };
  return card("Join your class",
    h("form", { onsubmit: join }, h("label", {}, "The code from your teacher", code), h("button", {}, "Join")));
}

function teacherCard(menu) {
  const chosen = h("select", {}, menu.challenges.map(({ name, title }) => h("option", { value: name }, title)));
  const result = h("div", { id: "class-link", role: "status" });
  const remedy = menu.private ? "To let the class in, run: wakeline app --host 0.0.0.0" : "Join a network, and reload this page.";
  const makeLink = () => {
    const code = `${chosen.value}-${newLuck()}`;
    const [link = `${location.origin}/#${code}`, ...spares] = menu.class_urls.map((url) => `${url}/#${code}`);
    fill(result,
      h("p", {}, "Code ", h("b", {}, code), " gives everyone the same region and luck: ", h("a", { href: link }, link)),
      spares.length > 0 && note(`If the class cannot connect, try ${listed(spares, "disjunction")}`),
      menu.class_urls.length === 0 && note(`The link works on this computer alone. ${remedy}`));
  };
  return card("For the teacher", h("label", {}, "Challenge", chosen), button("Make a class link", makeLink), result);
}
