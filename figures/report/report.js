// The lake table. All lakes are searched and sorted as data, and only one page of them is ever drawn.
"use strict";

const ROWS_ON_A_PAGE = 25;
const CLOSED = -1;
const lakes = JSON.parse(document.getElementById("lake-data").textContent);
const [table, search, policyMenu, previous, next, count] = ["table", "search", "policy", "previous", "next", "count"].map(
  (name) => document.getElementById(`lake-${name}`),
);

const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 }).format;
const money = new Intl.NumberFormat("en-US", { style: "currency", currency: "USD" }).format;
const alphabetical = new Intl.Collator("en", { numeric: true }).compare;
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const points = (change) => `${change > 0 ? "+" : change < 0 ? "−" : ""}${Math.abs(100 * change).toFixed(1)}`;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

const searchable = lakes.id.map((id, lake) =>
  folded([lakes.name[lake], id, ...lakes.texts.map((column) => column.values[lake])].join(" ")),
);
for (const policy of lakes.policies) policy.realized = policy.times.map((times) => times / lakes.replicates);
const view = { sortBy: "none", descending: true, page: 0, columns: [], sorted: [], found: [] };

function columnsFor(policy) {
  const none = lakes.policies[0];
  const risk = (key, of) => ({
    key,
    title: `Risk with ${of.name}`,
    // Lakes that start invaded have no risk left to rank, so they sort last.
    values: of.realized.map((share, lake) => (lakes.start[lake] === 1 ? null : share)),
    show: percent,
    kind: "risk",
  });
  const ifClean = (value) => lakes.start.map((start, lake) => (start === 1 ? null : value(lake)));
  const columns = [
    { key: "name", title: "Lake", values: lakes.name, kind: "text" },
    lakes.id.some((id, lake) => id !== lakes.name[lake]) && { key: "id", title: "Id", values: lakes.id, kind: "text" },
    ...lakes.texts.map((column, index) => ({ key: `text-${index}`, ...column, kind: "text" })),
    lakes.area && { key: "area", title: "Area (ha)", values: lakes.area, show: whole },
    { key: "homes", title: "Homes", values: lakes.homes, show: whole },
    { key: "start", title: "At the start", values: lakes.start, show: (x) => ({ 0: "clean", 1: "invaded" })[x] ?? percent(x) },
    risk("none", none),
    policy !== none && risk("policy", policy),
    {
      key: "interval",
      title: "Its 95% interval",
      values: ifClean((lake) => policy.intervals[policy.times[lake]][0]),
      show: (low, lake) => `${(100 * low).toFixed(1)}–${percent(policy.intervals[policy.times[lake]][1])}`,
    },
    { key: "forecast", title: "Its forecast", values: ifClean((lake) => policy.forecast[lake]), show: percent },
    policy !== none && {
      key: "change",
      title: "Change (points)",
      values: ifClean((lake) => policy.realized[lake] - none.realized[lake]),
      show: points,
    },
    policy !== none && {
      key: "fee",
      title: "Fee in season\u00a01",
      values: policy.fee.map((fee) => (fee === CLOSED ? Number.MAX_VALUE : fee)),
      show: (fee) => (fee === Number.MAX_VALUE ? "closed" : money(fee)),
    },
    policy.inspect && { key: "inspect", title: "Inspected in season\u00a01", values: policy.inspect, show: percent },
  ];
  // A policy that reacts to what happens has no forecast and no fixed fees.
  const isKnown = (column) => column.kind === "risk" || column.values.some((value) => value !== null);
  return columns.filter(Boolean).filter(isKnown);
}

function choosePolicy() {
  view.columns = columnsFor(lakes.policies[policyMenu.selectedIndex]);
  if (!view.columns.some((column) => column.key === view.sortBy)) view.sortBy = "none";
  table.tHead.rows[0].replaceChildren(...view.columns.map(heading));
  sort();
}

function heading(column) {
  const [cell, button] = ["th", "button"].map((tag) => document.createElement(tag));
  cell.scope = "col";
  cell.className = column.kind === "text" ? "text" : "";
  button.textContent = column.title;
  button.onclick = () => {
    view.descending = column.key === view.sortBy ? !view.descending : column.kind !== "text";
    view.sortBy = column.key;
    sort();
  };
  cell.append(button);
  return cell;
}

function sort() {
  const position = view.columns.findIndex((column) => column.key === view.sortBy);
  const { values, kind } = view.columns[position];
  const compare = kind === "text" ? alphabetical : (a, b) => a - b;
  const sign = view.descending ? -1 : 1;
  view.sorted = [...values.keys()].sort(
    (a, b) => (values[a] === null) - (values[b] === null) || sign * compare(values[a], values[b]),
  );
  for (const cell of table.tHead.rows[0].cells) cell.removeAttribute("aria-sort");
  table.tHead.rows[0].cells[position].setAttribute("aria-sort", view.descending ? "descending" : "ascending");
  filter();
}

function filter() {
  const words = folded(search.value).split(/\s+/);
  view.found = view.sorted.filter((lake) => words.every((word) => searchable[lake].includes(word)));
  turnTo(0);
}

function turnTo(page) {
  view.page = page;
  const first = page * ROWS_ON_A_PAGE;
  const shown = view.found.slice(first, first + ROWS_ON_A_PAGE);
  table.tBodies[0].replaceChildren(...shown.map(row));
  previous.disabled = page === 0;
  next.disabled = first + shown.length >= view.found.length;
  count.textContent = shown.length
    ? `Lakes ${whole(first + 1)} to ${whole(first + shown.length)} of ${whole(view.found.length)}`
    : "No lake matches";
}

function row(lake) {
  const line = document.createElement("tr");
  for (const { values, show = String, kind = "" } of view.columns) {
    const cell = line.insertCell();
    cell.className = kind;
    cell.textContent = values[lake] === null ? "–" : show(values[lake], lake);
    if (kind === "risk") cell.style.setProperty("--share", percent(values[lake]));
  }
  return line;
}

policyMenu.append(...lakes.policies.map((policy) => new Option(policy.name)));
policyMenu.selectedIndex = lakes.featured;
policyMenu.onchange = choosePolicy;
search.oninput = filter;
previous.onclick = () => turnTo(view.page - 1);
next.onclick = () => turnTo(view.page + 1);
choosePolicy();
