// The game's own parts of a page, and its numbers.

import { fill, h, whole } from "./dom.js";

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
export const listed = (items, type = "conjunction") => new Intl.ListFormat("en-GB", { type }).format(items);

export const THE_OPTIMIZER = "The optimizer is a computer program that searches for the best plan with the same tools as yours.";

export function showHeader({ title, code }) {
  document.title = title ? `${title} · wakeline` : "wakeline";
  fill(document.getElementById("title"), title);
  fill(document.getElementById("code"), code ? `Code ${code}` : null);
  fill(document.getElementById("status"));
}

export function notify(text) {
  fill(document.getElementById("notice"), text).hidden = !text;
}

// A new screen takes the focus itself. On one of its buttons, a held key would play on.
export function focusOn(element) {
  element.tabIndex = -1;
  element.focus({ preventScroll: true });
}
