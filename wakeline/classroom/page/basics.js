// Building the page, wording numbers, and asking the server. Text only ever enters the page as text.

function build(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, children);
}

export const h = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return element;
}

export const card = (title, ...children) => h("section", { class: "card" }, title && h("h2", {}, title), children);
export const button = (text, onclick, look = "") => h("button", { type: "button", class: look, onclick }, text);
export const note = (...text) => h("p", { class: "note" }, text);
export const table = (headers, rows) =>
  h("table", {},
    headers && h("thead", {}, h("tr", {}, headers.map((header) => h("th", { scope: "col" }, header)))),
    h("tbody", {}, rows.map(([first, ...rest]) =>
      h("tr", {}, h("th", { scope: "row" }, first), rest.map((cell) => h("td", {}, cell))))));

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const whole = (value) => Math.round(Math.abs(value)).toLocaleString("en-US");
const sign = (value, plus) => (Math.round(Math.abs(value)) === 0 ? "" : value < 0 ? "−" : plus);
export const signed = (value) => sign(value, "+") + whole(value);
export const dollars = (value) => `${sign(value, "")}$${whole(value)}`;
export const gain = (value) => `${sign(value, "+")}$${whole(value)}`;
export const percent = (share) =>
  share > 0 && share < 0.005 ? "<1%" : share >= 0.995 && share < 1 - 1e-9 ? ">99%" : `${Math.round(100 * share)}%`;
export const roughFee = (fee) => (fee === "closed" ? fee : fee >= 0.5 ? dollars(fee) : "");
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
