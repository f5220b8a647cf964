// Asking the server, and telling the player when it fails or keeps them waiting.

import { button, fill, focusOn, h } from "./basics.js";

const PATIENCE_MS = 5_000;
const SCORING_PATIENCE_MS = 20_000; // when a class finishes at once, games are scored in turn
const SCORING = ["debrief", "advice", "mattered"];
const NO_ANSWER = "The server did not answer. Your game is safe: check that wakeline is running, then try again.";

const overdue = new Set();
let failure = null;

function showProblem() {
  const problem = document.getElementById("problem");
  const giveUp = () => overdue.forEach((request) => request.abort());
  if (overdue.size) fill(problem, "The server is slow to answer. Your game is safe. ", button("Stop waiting", giveUp));
  else fill(problem, failure);
  problem.hidden = !problem.hasChildNodes();
}

// Gives the answer, or null after showing why there is none.
export async function ask(path, record) {
  const request = new AbortController();
  const timer = setTimeout(() => {
    overdue.add(request);
    showProblem();
  }, SCORING.includes(path) ? SCORING_PATIENCE_MS : PATIENCE_MS);
  const body = record && { method: "POST", body: JSON.stringify(record) };
  let answer;
  try {
    answer = await (await fetch(`api/${path}`, { ...body, signal: request.signal })).json();
  } catch {
    answer = { error: NO_ANSWER };
  }
  clearTimeout(timer);
  overdue.delete(request);
  failure = answer.error;
  showProblem();
  return answer.error ? null : answer;
}

// Fills `place` with what `show` makes of the answer to `question`, or else with a way to ask again.
export async function load(place, question, show) {
  const answer = await question();
  if (!place.isConnected) return; // the player left while the server worked
  if (answer) return fill(place, show(answer));
  fill(place, button("Try again", () => {
    focusOn(fill(place, h("progress")));
    load(place, question, show);
  }));
}
