// What a season did: its invasions, where the boats went, and its accounts.

import { card, dollars, h, listed, note, percent, signed, sum, table, whole } from "./basics.js";

const MOST_NAMED = 4;

export function reportCards(season, { challenge, state: { watching } }, map) {
  const { lakes } = challenge.atlas;
  const fresh = season.invasions.map(({ lake }) => lake);
  const shifts = season.trips.map((trips, i) => trips - season.trips_without[i]);
  const whose = watching ? "these orders" : "your orders";
  const risk = sum(season.risk);
  const riskWithout = sum(season.risk_without);
  const invaded = season.invaded.map((was, i) => was || fresh.includes(i));
  const homes = sum(lakes.map((lake, i) => lake.homes * invaded[i]));
  const entry = (what, amount, why) => [[what, note(why)], dollars(amount)];
  map.show({ ...season, invaded, fresh, arrows: season.invasions, caption: shifts.some(Math.round) ? "Numbers are trips gained or lost" : "",
    badges: shifts.map((shift) => (Math.abs(shift) >= 0.5 ? signed(shift) : "")) });
  return [
    card(fresh.length ? `${listed(some(fresh.map((i) => lakes[i].name)))} ${fresh.length > 1 ? "were" : "was"} invaded` : "No lake was invaded",
      season.invasions.slice(0, MOST_NAMED).map(({ lake, source }) =>
        h("p", {}, `${lakes[lake].name}'s forecast risk was ${percent(season.risk[lake])}.`, source != null && ` The species came from ${lakes[source].name}.`)),
      h("p", {}, `On average, the forecast expected ${risk.toFixed(2)} new invasions`,
        Math.abs(risk - riskWithout) >= 0.005 ? `, against ${riskWithout.toFixed(2)} without ${whose}.` : ".")),
    card("Where the boats went", h("p", { id: "moves" }, moves(lakes, shifts))),
    card("The season's accounts", table(null, [
      challenge.highest_fee > 0 && entry("Boaters' loss", -season.boaters_loss, challenge.loss_includes_fees && season.fees_expected >= 0.5
        ? `On average: ${dollars(season.fees_expected)} in fees, and the rest in trips changed or given up` : "On average, in trips changed or given up"),
      challenge.highest_fee > 0 && entry("Revenue", season.revenue, `What this season's trips paid. ${challenge.revenue_counts ? "It goes to the public, so it counts" : "Here it does not count"} in your score`),
      season.inspections > 0 && entry("Inspections", -season.inspections, `${whole(season.boats_inspected)} boats were checked`),
      season.collection > 0 && entry("Collection", -season.collection, "What it cost to collect the fees"),
      entry("Damage to homes", -season.damage, `${whole(homes)} homes on invaded lakes, at ${dollars(challenge.per_home)} each, every season`),
      season.spoiled_trips > 0 && entry("Spoiled trips", -season.spoiled_trips, "Trips to invaded lakes"),
    ].filter(Boolean))),
  ];
}

const some = (names) => (names.length > MOST_NAMED ? [...names.slice(0, MOST_NAMED - 1), `${names.length - MOST_NAMED + 1} more`] : names);

function moves(lakes, shifts) {
  const largest = (side) => shifts.map((shift, i) => ({ trips: side * shift, name: lakes[i].name }))
    .filter(({ trips }) => trips >= 0.5).sort((a, b) => b.trips - a.trips);
  const named = (group) => listed(some(group.map(({ name, trips }) => `${name} (${whole(trips)})`)));
  const [lost, gained, home] = [largest(-1), largest(1), -sum(shifts)];
  if (!lost.length) return "No fee turned boats away, so they went where they usually go.";
  return `Fees and closures turned trips away from ${named(lost)}. ${gained.length ? `Boats went instead to ${named(gained)}. ` : ""}`
    + `On ${whole(home)} days a boater stayed home instead. These are expected numbers, beside a season with no fee.`;
}
