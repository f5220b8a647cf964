// Opens whatever the address names: the menu, or a game's code such as #closing-42.

import { ask, button, card, fill, h, note } from "./basics.js";
import { Game } from "./game.js";
import { showGame } from "./play.js";

const main = document.querySelector("main");
const newLuck = () => Math.floor(1000 + 9000 * Math.random());
let visit = 0;

async function open() {
  const thisVisit = ++visit;
  const [, name, luck] = location.hash.toLowerCase().match(/^#([a-z-]+)-(\d{1,9})$/) ?? [];
  const menu = await ask("menu");
  const challenge = menu && name ? await ask(`challenge/${name}`) : null;
  if (!menu || thisVisit !== visit) return;
  if (!location.hash && menu.challenges[0].name === "yours") return location.replace("#yours-0");
  document.getElementById("title").textContent = challenge?.title ?? "";
  document.getElementById("status").textContent = "";
  document.title = challenge ? `${challenge.title} · wakeline` : "wakeline";
  if (challenge) showGame(main, new Game(challenge, Number(luck)));
  else showMenu(menu);
  scrollTo(0, 0);
}

function showMenu({ challenges, class_url }) {
  const tile = ({ name, title, idea, size }) =>
    h("a", { class: "card tile", href: `#${name}-${newLuck()}` }, h("h3", {}, title), idea && h("p", {}, idea), note(size));
  const tiles = (some) => h("div", { class: "tiles" }, some.map(tile));
  fill(main, h("div", { class: "menu" },
    h("h1", {}, "You manage the lakes"),
    h("p", {}, "Boats carry an invasive species from lake to lake. Slow it down without spoiling the boating."),
    tiles(challenges.filter((challenge) => challenge.idea)),
    h("div", { class: "tiles" }, joinCard(), teacherCard(challenges, class_url)),
    h("h2", {}, "Free play"),
    tiles(challenges.filter((challenge) => !challenge.idea))));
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

function teacherCard(challenges, classUrl) {
  const chosen = h("select", {}, challenges.map(({ name, title }) => h("option", { value: name }, title)));
  const result = h("div", { id: "class-link" });
  const makeLink = () => {
    const code = `${chosen.value}-${newLuck()}`;
    const link = `${classUrl ?? location.origin}/#${code}`;
    fill(result,
      h("p", {}, "Code ", h("b", {}, code), " gives everyone the same region and luck: ", h("a", { href: link }, link)),
      !classUrl && note("The link works on this computer alone. To let the class in, run: wakeline app --host 0.0.0.0"));
  };
  return card("For the teacher", h("label", {}, "Challenge", chosen), button("Make a class link", makeLink), result);
}

addEventListener("hashchange", open);
open();
