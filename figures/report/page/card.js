// The panel beside the map: the ten lakes that lead, or one lake's card.
const MOST_LINKS = 5;

function topLakes() {
  const measure = MEASURES[view.colour], sizes = everyLake.map(measure.values()).map((value) => Math.min(Math.abs(value), Number.MAX_VALUE));
  const ranked = everyLake.filter((lake) => inArea(lake) && sizes[lake] > 0 && (measure.isCharge || !startsInvaded(lake)));
  return ranked.sort((a, b) => sizes[b] - sizes[a]).slice(0, 10);
}

// Adds up a lake's links over the rivals. `lake` is −1 for what comes from outside.
function mergeLinks(kind, lake, weigh) {
  const merged = new Map();
  for (const rival of rivals()) {
    const { lakes: others, amounts, pathways } = rival[kind];
    array(others).forEach((row, rank) => {
      const share = weigh(rival) * array(amounts)[rank][lake], link = merged.get(row[lake]) ?? { lake: row[lake], share: 0, ways: new Set() };
      if (!share) return;
      link.share += share;
      if (pathways !== undefined) link.ways.add(data.pathways[array(pathways)[rank][lake]]);
      merged.set(link.lake, link);
    });
  }
  return [...merged.values()].sort((a, b) => b.share - a.share).slice(0, MOST_LINKS);
}

function sourcesOf(lake) {
  if (startsInvaded(lake)) return [];
  const chance = (rival) => rival.weight * Math.max(array(rival.results[0].risk)[0][lake], 1e-12), total = sum(rivals(), chance);
  return mergeLinks("sources", lake, (rival) => chance(rival) / total);
}

const threatsOf = (lake) => mergeLinks("threats", lake, (rival) => rival.weight);
const bar = (share, colour) => el("i", { className: "meter", style: `--share: ${100 * Math.min(share, 1)}%; --colour: ${colour}` });
const note = (...words) => el("p", { className: "note" }, words);

function ranking() {
  const measure = MEASURES[view.colour], value = measure.values(), leaders = topLakes(), here = everyLake.filter(inArea);
  const beside = view.colour === "risk" && view.policy ? outcome("risk", true) : null;
  const rows = leaders.map((lake) => el(
    "tr", {},
    el("th", { scope: "row" }, lakeButton(lake), !view.area && el("small", {}, placeOf(lake)), bar(Math.abs(value(lake) / value(leaders[0])) || 1, colours[measure.scale][measure.scale === "change" && value(lake) < 0 ? 8 : 40])),
    el("td", {}, el("b", {}, measure.show(value(lake)))),
    beside && el("td", {}, percent(beside(lake))),
  ));
  const risk = outcome("risk", view.colour !== "risk"), added = sum(here, (lake) => risk(lake) - lakes.start[lake]);
  const [charged, trips] = [setting("fee"), outcome("trips", true)];
  const revenue = charged && sum(here, (lake) => (charged(lake) === CLOSED ? 0 : charged(lake) * trips(lake)));
  return [
    el("h3", {}, measure.list()),
    note(
      `${view.area?.title ?? "All lakes"}: ${whole(sum(here, (lake) => lakes.start[lake]))} of ${whole(here.length)} start invaded. `,
      `About ${Math.max(added, 0).toFixed(added < 10 ? 1 : 0)} more are expected by then, with ${view.colour === "risk" ? "no fee" : "the policy"}.`,
    ),
    rows.length
      ? el("table", { className: "ranking" }, beside && el("thead", {}, el("tr", {}, ["Lake", "No fee", "Policy"].map((title) => el("th", {}, title)))), el("tbody", {}, rows))
      : el("p", {}, "There is no such lake here."),
    view.colour === "fee" && el("p", { id: "area-revenue" }, `Fees at these ${whole(here.length)} lakes bring in about `, el("b", {}, `$${roughly(revenue)}`), ` in ${seasonName()}.`),
    rows.length && note("Choose a lake to see where an invasion would come from, and why its fee is what it is."),
  ];
}

function riskChart(lake) {
  const svg = (tag, attributes, ...children) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const pair of Object.entries(attributes)) made.setAttribute(...pair);
    made.append(...children);
    return made;
  };
  const lines = (view.policy ? [false, true] : [false]).map((withPolicy) => [
    lakes.start[lake], ...Array.from({ length: data.seasons }, (_, season) => outcome("risk", withPolicy, season)(lake)),
  ]);
  const top = [0.002, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1].find((step) => step >= Math.max(...lines.flat())) ?? 1;
  const x = (index) => 40 + (272 * index) / data.seasons, y = (risk) => 92 - (84 * risk) / top, now = view.season + 1;
  const words = lines.map((line, index) => `${index ? "With the policy" : "With no fee"}: ${percent(line[0])} to ${percent(line.at(-1))}.`);
  return svg(
    "svg", { viewBox: "0 0 320 112", role: "img", "aria-label": `Risk over time. ${words.join(" ")}` },
    ...[0, top / 2, top].flatMap((risk) => [
      svg("path", { d: `M40 ${y(risk)}H312`, class: "grid" }),
      svg("text", { x: 35, y: y(risk) + 4, "text-anchor": "end" }, `${Number((100 * risk).toFixed(1))}%`),
    ]),
    svg("text", { x: 40, y: 108 }, "start"),
    svg("text", { x: 312, y: 108, "text-anchor": "end" }, seasonName(data.seasons - 1)),
    ...lines.flatMap((line, index) => [
      svg("polyline", { points: line.map((risk, season) => [x(season), y(risk)]).join(" "), class: index ? "with" : "without" }),
      svg("circle", { cx: x(now), cy: y(line[now]), r: 3.5, class: index ? "with" : "without" }),
    ]),
  );
}

function riskPart(lake) {
  if (startsInvaded(lake)) return [];
  const cases = view.policy ? [["without", "with no fee", false], ["with", "with the policy", true]] : [["without", "with no fee", false]];
  const atTheEnd = (kind, season) => cases.map(([, , withPolicy]) => percent(outcome(kind, withPolicy, season)(lake))).join(" and ");
  const [shown, other] = data.simulated ? ["simulation", "forecast"] : ["forecast", "simulation"];
  return [
    el("h4", {}, `Chance invaded by ${seasonName()}`),
    el("p", { className: "pair", id: "card-risk" }, cases.map(([kind, words, withPolicy]) => el("span", { className: kind }, el("b", {}, percent(outcome("risk", withPolicy)(lake))), ` ${words}`))),
    riskChart(lake),
    policy().isFixed && note(`This is the ${shown}, which ends at ${atTheEnd("risk", data.seasons - 1)}. The ${other} ends at ${atTheEnd("other", 0)}.`),
  ];
}

function linkList(id, links, colour) {
  const rows = links.map(({ lake, share, ways }) => el(
    "tr", {},
    el("th", { scope: "row" }, lake < 0 ? "Outside these lakes" : lakeButton(lake), el("small", {}, [lake >= 0 && placeOf(lake), [...ways].join(" and ")].filter(Boolean).join(" · ")), bar(share / links[0].share, colour)),
    el("td", {}, percent(share)),
  ));
  return el("table", { className: "ranking", id }, el("tbody", {}, rows));
}

function linksPart(lake) {
  const [sources, threats] = [sourcesOf(lake), threatsOf(lake)], rest = 1 - sum(sources, (source) => source.share);
  return [
    !startsInvaded(lake) && [
      el("h4", { className: "source" }, "Where an invasion would come from"),
      sources.length ? [linkList("card-sources", sources, colours.source), note(`Shares of its risk in ${seasonName(0)}, with no fee.`, rest > 0.02 && ` Smaller sources make up the other ${percent(rest)}.`)] : note("Nothing reaches it yet."),
    ].flat(),
    el("h4", { className: "threat" }, startsInvaded(lake) ? "Lakes that it threatens" : "Lakes that it would threaten"),
    threats.length ? [linkList("card-threats", threats, colours.threat), note("The chance in one season that it invades each, with no fee.")] : note("It threatens no clean lake."),
  ].flat();
}

function feePart(lake) {
  if (!view.policy) return [];
  if (!policy().isFixed) return [el("h4", {}, "Its fee"), el("p", {}, "This policy reacts to what happens, so the fee is not known ahead.")];
  const [charged, inspected, away, into] = ["fee", "inspect", "spreads", "receives"].map((kind) => setting(kind)?.(lake) ?? 0);
  const harm = away + into, gap = charged - harm;
  const { whyNotHarm, harmCase } = policy(), first = setting("fee", 0)?.(lake);
  const why = whyNotHarm && !array(policy().mayCharge)[0][lake] ? "The policy may not charge at this lake."
    : charged === CLOSED ? "The policy closes it."
    : !whyNotHarm ? "This policy does not set each fee by that harm."
    : Math.abs(gap) <= 0.1 * harm + 0.1 ? "The fee makes the boater pay for that harm."
    : `The fee is ${gap < 0 ? "lower" : "higher"} than that, as the policy ${whyNotHarm}.`;
  return [
    policy().fee !== undefined && [
      el("h4", {}, `Fee in ${seasonName()}: `, el("b", { id: "card-fee" }, fee(charged)), first !== charged && el("small", {}, ` (${fee(first)} in ${seasonName(0)})`)),
      el("p", { id: "card-reasons" }, "One more launch here does about ", el("b", {}, cents(harm)), ` of harm${harmCase && ` ${harmCase}`}: ${cents(away)} by carrying the species to other lakes, and ${cents(into)} by bringing it in. ${why}`),
    ],
    inspected > 0 && el("p", {}, "Inspectors check ", el("b", {}, percent(inspected)), ` of its launches in ${seasonName()}.`),
  ].flat();
}

function card(lake) {
  const state = { 0: "clean at the start", 1: "invaded at the start" }[lakes.start[lake]] ?? `invaded at the start with chance ${percent(lakes.start[lake])}`;
  const facts = [placeOf(lake), lakes.area[lake] && `${whole(lakes.area[lake])} ${units.area}`, `${whole(lakes.homes[lake])} homes`, state];
  const back = el("button", { type: "button", className: "close", ariaLabel: "Back to the list" }, "×");
  back.onclick = () => (choose({ lake: null }), byId("panel").focus({ preventScroll: true }));
  const trips = (withPolicy) => el("b", {}, roughly(outcome("trips", withPolicy)(lake)));
  return [
    back,
    el("h3", {}, lakes.name[lake]),
    note(facts.filter(Boolean).join(" · "), lakes.id[lake] !== lakes.name[lake] && ` · id\u00a0${lakes.id[lake]}`),
    ...riskPart(lake),
    ...feePart(lake),
    el("p", { id: "card-trips" }, `Trips in ${seasonName()}: `, trips(false), " with no fee", view.policy ? [", ", trips(true), " with the policy"] : [], "."),
    ...linksPart(lake),
  ];
}

function startPanel() {
  const panel = byId("panel");
  listeners.push((changes) => {
    panel.replaceChildren(...(view.lake === null ? ranking() : card(view.lake)).filter(Boolean));
    if ("lake" in changes) panel.scrollTop = 0;
  });
  byId("explorer").addEventListener("keydown", (event) => event.key === "Escape" && choose({ lake: null }));
}
