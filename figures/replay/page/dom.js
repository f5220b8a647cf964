// Building a page, and wording numbers. Text only ever enters the page as text.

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

export const button = (text, onclick, look = "") => h("button", { type: "button", class: look, onclick }, text);
export const line = (points) => `M${points.join("L")}`;
export const clamp = (value, low = 0, high = 1) => Math.min(Math.max(value, low), high);

export const whole = (value) => Math.round(Math.abs(value)).toLocaleString("en-US");
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const percent = (share) =>
  share > 0 && share < 0.005 ? "<1%" : share >= 0.995 && share < 1 - 1e-9 ? ">99%" : `${Math.round(100 * share)}%`;
export const roughFee = (fee) => (fee === "closed" ? fee : fee >= 0.5 ? `$${whole(fee)}` : "");
