// The game's own parts of a page, its numbers, and asking the server.

import { h, whole } from "./dom.js";

export * from "./dom.js";

export const card = (title, ...children) => h("section", { class: "card" }, title && h("h2", {}, title), children);
export const note = (...text) => h("p", { class: "note" }, text);
export const table = (headers, rows) =>
  h("table", {},
    headers && h("thead", {}, h("tr", {}, headers.map((header) => h("th", { scope: "col" }, header)))),
    h("tbody", {}, rows.map(([first, ...rest]) =>
      h("tr", {}, h("th", { scope: "row" }, first), rest.map((cell) => h("td", {}, cell))))));

export const sum = (values) => values.reduce((total, value) => total + value, 0);
const sign = (value, plus) => (Math.round(Math.abs(value)) === 0 ? "" : value < 0 ? "−" : plus);
export const signed = (value) => sign(value, "+") + whole(value);
export const dollars = (value) => `${sign(value, "")}$${whole(value)}`;
export const gain = (value) => `${sign(value, "+")}$${whole(value)}`;
export const listed = (items) => new Intl.ListFormat("en-GB").format(items);

export async function ask(path, game) {
  const problem = document.getElementById("problem");
  let answer;
  try {
    answer = await (await fetch(`api/${path}`, game && { method: "POST", body: JSON.stringify(game) })).json();
  } catch {
    answer = { error: "The server did not answer. Your game is safe: check that wakeline is running, then try again." };
  }
  problem.textContent = answer.error ?? "";
  problem.hidden = !answer.error;
  return answer.error ? null : answer;
}
