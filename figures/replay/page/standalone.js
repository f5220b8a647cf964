// The player as a page of its own, which may stand in a frame of a report or a notebook.

import { Player } from "./player.js";

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function fitFrame(frame, player) {
  document.body.classList.add("framed");
  player.element.style.setProperty("--screen", `${parent.innerHeight}px`);
  new ResizeObserver(() => (frame.style.height = `${Math.ceil(document.body.offsetHeight)}px`)).observe(document.body);
}

unpack(document.getElementById("record").textContent).then((replay) => {
  const player = new Player(replay);
  document.body.replaceChildren(player.element);
  if (window.frameElement) fitFrame(window.frameElement, player);
  player.start(document);
});
