// Downloads stand alone: the policy, rival and season are in a file's name, and in each of its rows.
function downloadCsv(name, [policyName, rival, season], [titles, ...rows]) {
  const about = Object.entries({ Policy: policyName, ...(data.rivals.length > 1 && { Rival: rival }), Season: season });
  const added = [...about, ["Scenario", data.scenario]].filter(([title]) => !titles.includes(title));
  const records = [[...titles, ...added.map(([title]) => title)], ...rows.map((row) => [...row, ...added.map(([, value]) => value)])];
  // A leading apostrophe keeps a spreadsheet from running a name as a formula.
  const text = (value) => `"${value.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
  const cell = (value) => (typeof value === "string" ? text(value) : value === CLOSED ? "closed" : value === null ? "" : Number(value.toFixed(6)));
  const file = new Blob(["\ufeff", records.map((row) => row.map(cell).join(",")).join("\r\n"), "\r\n"], { type: "text/csv" });
  const slug = (words) => (words.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).join("-").slice(0, 70);
  el("a", { href: URL.createObjectURL(file), download: `${[name, ...about.map(([, value]) => slug(value))].join("_")}.csv` }).click();
}

const lakeRecords = (columns, rows) => [columns.map((column) => column.csv ?? column.title), ...rows.map((lake) => columns.map((column) => column.value(lake)))];
const joinRecords = (parts) => [parts[0][0], ...parts.flatMap((part) => part.slice(1))];
const seasonSpan = (first, last) => (first === last ? seasonName(first) : `${seasonName(first)} to ${seasonName(last)}`);

// A row for each paying lake in each period.
function downloadPrices(plan, periods) {
  const parts = periods.map(([first, last]) => {
    const fees = array(plan.fee)[first];
    const charged = (lake) => (fees[lake] < 0 ? CLOSED : fees[lake]);
    const columns = withLakeColumns([{ title: "Season", value: () => seasonSpan(first, last) }, { title: "Fee", value: charged }]);
    return lakeRecords(columns, everyLake.filter(charged).sort((a, b) => charged(b) - charged(a)));
  });
  downloadCsv("prices", [plan.name, "any rival", seasonSpan(0, data.seasons - 1)], joinRecords(parts));
}

function startDownloads() {
  for (const button of document.querySelectorAll("[data-prices]"))
    button.onclick = () => downloadPrices(data.policies[button.dataset.prices], JSON.parse(button.dataset.periods));

  // Some tables are written out in the page. A cell's `data-value` is its number in full.
  const cellValue = (cell) => ("value" in cell.dataset ? Number(cell.dataset.value) : (cell.firstChild?.textContent ?? "").replace(/^–$/, ""));
  for (const button of document.querySelectorAll("[data-saves]")) {
    const records = [...button.closest(".saved").querySelector("table").rows].map((row) => [...row.cells].map(cellValue));
    button.onclick = () => downloadCsv(button.dataset.saves, JSON.parse(button.dataset.about), records);
  }
}
