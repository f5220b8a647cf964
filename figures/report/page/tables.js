// Tables that sort, filter and download. All rows are handled as data, and only one page of them is drawn.
const ROWS_ON_A_PAGE = 15;
const alphabetical = new Intl.Collator("en", { numeric: true }).compare;

// The columns that tell a lake from its namesakes, around those of a table.
const withLakeColumns = (columns) => [
  { key: "name", title: "Lake", value: (lake) => lakes.name[lake] },
  ...data.texts.map(({ title, values }, index) => ({ key: index, title: capital(title), value: (lake) => values[lake] })),
  ...columns,
  lakes.id.some((id, lake) => id !== lakes.name[lake]) && { key: "id", title: "Id", value: (lake) => lakes.id[lake] },
].filter(Boolean);

// `columnsNow` gives {key, title, value(lake), show, csv}; a column with no `show` holds text. `rowsNow` gives lakes.
function lakeTable(name, sortBy, columnsNow, rowsNow, seasonNow = () => view.season) {
  const [table, previous, next, count, save] = ["table", "previous", "next", "count", "save"].map((part) => byId(`${name}-${part}`));
  const firstSort = sortBy;
  let descending = true, page = 0, columns, rows;

  function heading(column) {
    const button = el("button", { type: "button" }, column.title);
    button.onclick = () => {
      [descending, sortBy] = [column.key === sortBy ? !descending : Boolean(column.show), column.key];
      refresh();
      table.tHead.querySelector("[aria-sort] button").focus();
    };
    const ariaSort = column.key !== sortBy ? null : descending ? "descending" : "ascending";
    return el("th", { scope: "col", className: column.show ? "" : "text", ariaSort }, button);
  }

  function refresh() {
    columns = withLakeColumns(columnsNow());
    if (!columns.some((column) => column.key === sortBy)) [sortBy, descending] = [firstSort, true];
    const { value, show } = columns.find((column) => column.key === sortBy), compare = show ? (a, b) => (a > b) - (a < b) : alphabetical;
    const keyed = rowsNow().filter(inArea).map((lake) => [value(lake), lake]);
    rows = keyed.sort(([a], [b]) => (a === null) - (b === null) || (descending ? -1 : 1) * compare(a, b)).map(([, lake]) => lake);
    table.tHead.replaceChildren(el("tr", {}, columns.map(heading)));
    turnTo(0);
  }

  function turnTo(number) {
    const first = (page = number) * ROWS_ON_A_PAGE, shown = rows.slice(first, first + ROWS_ON_A_PAGE);
    const cell = (lake, { key, value, show }) =>
      el("td", { className: show ? "" : "text" }, key === "name" ? lakeButton(lake) : value(lake) === null ? "–" : (show ?? String)(value(lake)));
    table.tBodies[0].replaceChildren(...shown.map((lake) => el("tr", {}, columns.map((column) => cell(lake, column)))));
    [previous.disabled, next.disabled] = [page === 0, first + shown.length >= rows.length];
    const where = view.area ? ` in ${view.area.title}` : "";
    count.textContent = shown.length ? `${whole(first + 1)} to ${whole(first + shown.length)} of ${whole(rows.length)}${where}` : `No lake matches${where}`;
  }

  previous.onclick = () => turnTo(page - 1);
  next.onclick = () => turnTo(page + 1);
  save.onclick = () => downloadCsv(name, [policy().name, rivalName(), seasonName(seasonNow())], lakeRecords(columns, rows));
  listeners.push((changes) => ["area", "policy", "rival", "season"].some((key) => key in changes) && refresh());
  return refresh;
}

function startTables() {
  const ifClean = (value) => (lake) => (startsInvaded(lake) ? null : value(lake)), filter = byId("lakes-filter");
  filter.oninput = lakeTable("lakes", "risk", () => [
    { key: "risk", title: `Risk by ${seasonName()}, ${versus}`, value: ifClean(outcome("risk", false)), show: percent },
    view.policy && { key: "policy", title: "With the policy", csv: `Risk with ${policy().name}`, value: ifClean(outcome("risk", true)), show: percent },
    view.policy && { key: "change", title: "Change (points)", csv: "Change in risk", value: ifClean(changeInRisk()), show: points },
    setting("fee") && { key: "fee", title: `Fee in ${ordersName()}`, value: setting("fee"), show: fee },
    setting("inspect") && { key: "inspect", title: `Inspected in ${ordersName()}`, value: setting("inspect"), show: percent },
    { key: "trips", title: `Trips in ${seasonName()}${view.policy ? ", with the policy" : ""}`, value: ((trips) => (lake) => Math.round(trips(lake)))(outcome("trips", true)), show: roughly },
    lakes.area.some(Boolean) && { key: "area", title: `Area (${units.area})`, value: (lake) => lakes.area[lake], show: whole },
    { key: "homes", title: "Homes", value: (lake) => lakes.homes[lake], show: whole },
    { key: "start", title: "At the start", csv: "Invaded at the start", value: (lake) => lakes.start[lake], show: (x) => ({ 0: "clean", 1: "invaded" })[x] ?? percent(x) },
  ], () => (filter.value.trim() ? findLakes(filter.value) : everyLake));
  listeners.push(() => (byId("lakes-about").textContent = `Risks are the ${method()}'s, for “${policy().name}”${underRival()}.`));
}
