// The inspectors' roster. It opens on the coming season, and then follows the season that the reader chooses.
const rosterColumns = (season) => [
  { key: "hours", title: "Hours", value: setting("hours", season), show: whole },
  { key: "boats", title: "Boats inspected", value: outcome("boats_inspected", true, season), show: whole },
  { key: "risky", title: "Risky boats stopped", value: outcome("risky_boats_stopped", true, season), show: tenths },
  { key: "cost", title: "Cost", value: outcome("cost", true, season), show: (cost) => `$${whole(cost)}` },
];
const staffedLakes = (season) => everyLake.filter(setting("hours", season)).filter(inArea);

function rosterSummary(season) {
  const staffed = staffedLakes(season);
  const [hours, boats, risky, cost] = rosterColumns(season).map(({ value }) => sum(staffed, value));
  const opening = `In ${seasonName(season)}, “${policy().name}”`;
  const where = view.area ? ` in ${view.area.title}` : "";
  return [
    staffed.length ? `${opening} spends ${counted(hours, "hour")} at ${counted(staffed.length, "lake")}${where}, for $${whole(cost)}.` : `${opening} staffs no lake${where}.`,
    staffed.length > 0 && `By the forecast${underRival()}, inspectors check ${counted(boats, "boat")} and stop about ${tenths(risky)} risky ones.`,
    !policy().isFixed && "Later rosters depend on which lakes are invaded by then.",
  ].filter(Boolean).join(" ");
}

function policiesThatInspect() {
  const buttons = data.policies.flatMap(({ name, hours }, index) => (hours === undefined ? [] : ["; ", el("button", { type: "button", className: "lake", onclick: () => choose({ policy: index }) }, name)]));
  return [`“${policy().name}” has no roster. See the roster of: `, ...buttons.slice(1), "."];
}

function startRoster() {
  const menu = byId("roster-season");
  if (!menu) return;
  let chosen = 0;
  const season = () => (policy().isFixed ? chosen : 0);
  const inspects = () => policy().hours !== undefined;
  menu.append(...Array.from({ length: data.seasons }, (_, index) => new Option(capital(seasonName(index)))));
  menu.onchange = () => choose({ season: menu.selectedIndex });
  listeners.push((changes) => {
    chosen = changes.season ?? chosen;
    menu.selectedIndex = season();
    menu.disabled = !policy().isFixed;
    byId("roster-save-all").hidden = !policy().isFixed; // only its first season is known
    byId("roster").hidden = !inspects();
    byId("roster-summary").replaceChildren(...(inspects() ? [rosterSummary(season())] : policiesThatInspect()));
  });
  lakeTable("roster", "hours", () => (inspects() ? rosterColumns(season()) : [{ key: "hours", title: "Hours", value: () => 0 }]), () => (inspects() ? staffedLakes(season()) : []), season);
  byId("roster-map").onclick = () => choose({ lake: null, resetView: true, colour: "inspect", season: season() });
  byId("roster-save-all").onclick = () => {
    const parts = array(policy().hours).map((hours, index) => {
      const columns = withLakeColumns([{ title: "Season", value: () => seasonName(index) }, ...rosterColumns(index)]);
      return lakeRecords(columns, staffedLakes(index).sort((a, b) => hours[b] - hours[a]));
    });
    downloadCsv("roster", [policy().name, rivalName(), seasonSpan(0, parts.length - 1)], joinRecords(parts));
  };
}
