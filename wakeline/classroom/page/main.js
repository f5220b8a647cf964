// Opens whatever the address names: the menu, or a game's code such as #closing-42.
// Several games can share a code, so the tab's history remembers which of them it is playing.

import { fill, focusOn, h, notify, showHeader } from "./basics.js";
import { Game } from "./game.js";
import { chooser, menuPage } from "./menu.js";
import { showGame } from "./play.js";
import { guardPresses } from "./presses.js";
import { rescueTabsGames, savedGames } from "./saved.js";
import { ask, load } from "./server.js";

const main = document.querySelector("main");
let game = null;

// `key` names a saved game. Without one, a new game starts.
function enter(code, key = null) {
  history.pushState({ key }, "", `#${code}`);
  open();
}

function open() {
  const place = h("div", { class: "page" });
  game = null;
  notify(null);
  fill(main, place);
  load(place, destination, ({ menu, challenge, luck }) => {
    focusOn(place);
    showHeader({ title: challenge?.title, code: challenge && `${challenge.name}-${luck}` });
    return challenge ? openCode(challenge, luck) : menuPage(menu, enter);
  });
}

async function destination() {
  const menu = await ask("menu");
  if (!menu) return null;
  if (!location.hash && menu.challenges[0].name === "yours") history.replaceState(null, "", "#yours-0");
  const [, name, luck] = location.hash.toLowerCase().match(/^#([a-z-]+)-(\d{1,9})$/) ?? [];
  return { menu, challenge: name && (await ask(`challenge/${name}`)), luck: Number(luck) };
}

function openCode(challenge, luck) {
  const code = `${challenge.name}-${luck}`;
  const saved = savedGames([challenge]).filter((one) => one.code === code);
  if (!history.state && saved.length) return chooser(saved, enter);
  game = new Game(challenge, luck, history.state?.key);
  history.replaceState({ key: game.key }, "");
  return showGame(game, () => enter(code));
}

guardPresses();
rescueTabsGames();
addEventListener("popstate", open); // which a change of the address fires too
addEventListener("storage", () => game?.catchUp());
open();
