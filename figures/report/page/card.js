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
  const risk = outcome("risk", view.colour !== "risk"), invaded = sum(here, risk);
  const [charged, trips] = [setting("fee"), outcome("trips", true, ordersSeason())];
  const revenue = charged && sum(here, (lake) => (charged(lake) === CLOSED ? 0 : charged(lake) * trips(lake)));
  return [
    el("h3", {}, measure.list()),
    note(
      `${view.area?.title ?? "All lakes"}: ${whole(sum(here, (lake) => lakes.start[lake]))} of ${whole(here.length)} start invaded. `,
      // Simulated risks are less noisy than the count of lakes that fell, so their sum is not quite that count.
      method() === "simulation" ? `The simulated risks add up to ${tenths(invaded)} lakes` : `The ${method()} has ${tenths(invaded)} invaded`,
      ` by ${seasonName()}, with ${view.colour === "risk" ? versus : "the policy"}${underRival()}.`,
    ),
    rows.length
      ? el("table", { className: "ranking" }, beside && el("thead", {}, el("tr", {}, ["Lake", capital(versus), "Policy"].map((title) => el("th", {}, title)))), el("tbody", {}, rows))
      : el("p", {}, "There is no such lake here."),
    view.colour === "fee" && el("p", { id: "area-revenue" }, `Fees at these ${whole(here.length)} lakes bring in about `, el("b", {}, `$${roughly(revenue)}`), ` in ${ordersName()}, by the ${policy().isFixed ? "forecast" : data.realizedBy}.`),
    rows.length && note("Choose a lake to see where an invasion would come from, and what the policy does there."),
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
  const words = lines.map((line, index) => `${index ? "With the policy" : `With ${versus}`}: ${percent(line[0])} to ${percent(line.at(-1))}.`);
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
  const cases = view.policy ? [["without", `with ${versus}`, false], ["with", "with the policy", true]] : [["without", `with ${versus}`, false]];
  const atTheEnd = (kind, season) => cases.map(([, , withPolicy]) => percent(outcome(kind, withPolicy, season)(lake))).join(" and ");
  const other = data.simulated ? "forecast" : data.realizedBy;
  return [
    el("h4", {}, `Chance invaded by ${seasonName()}`),
    el("p", { className: "pair", id: "card-risk" }, cases.map(([kind, words, withPolicy]) => el("span", { className: kind }, el("b", {}, percent(outcome("risk", withPolicy)(lake))), ` ${words}`))),
    riskChart(lake),
    note(`This is the ${method()}${underRival()}.`, policy().isFixed && ` By ${seasonName(data.seasons - 1)} it gives ${atTheEnd("risk", data.seasons - 1)}, and the ${other} gives ${atTheEnd("other", 0)}.`),
  ];
}

function linkList(id, links, colour, rest = 0) {
  const largest = Math.max(links[0].share, rest);
  const rows = links.map(({ lake, share, ways }) => el(
    "tr", {},
    el("th", { scope: "row" }, lake < 0 ? "Outside these lakes" : lakeButton(lake), el("small", {}, [lake >= 0 && placeOf(lake), [...ways].join(" and ")].filter(Boolean).join(" · ")), bar(share / largest, colour)),
    el("td", {}, percent(share)),
  ));
  if (rest >= 0.01) rows.push(el("tr", {}, el("th", { scope: "row" }, "All other sources, each smaller", bar(rest / largest, colours.grey)), el("td", {}, percent(rest))));
  return el("table", { className: "ranking", id }, el("tbody", {}, rows));
}

function linksPart(lake) {
  const [sources, threats] = [sourcesOf(lake), threatsOf(lake)], rest = 1 - sum(sources, (source) => source.share);
  return [
    !startsInvaded(lake) && [
      el("h4", { className: "source" }, "Where an invasion would come from"),
      sources.length ? [linkList("card-sources", sources, colours.source, rest), note(`Shares of its forecast risk in ${seasonName(0)}, with ${versus}.`)] : note("Nothing reaches it yet."),
    ].flat(),
    el("h4", { className: "threat" }, startsInvaded(lake) ? "Lakes that it threatens" : "Lakes that it would threaten"),
    threats.length ? [linkList("card-threats", threats, colours.threat), note(`The chance in one season that it invades each, with ${versus}.`)] : note("It threatens no clean lake."),
  ].flat();
}

function feePart(lake) {
  if (policy().fee === undefined) return [];
  const [charged, first] = [setting("fee")(lake), setting("fee", 0)(lake)];
  const heading = el("h4", {}, `Fee in ${ordersName()}: `, el("b", { id: "card-fee" }, fee(charged)), first !== charged && el("small", {}, ` (${fee(first)} in ${seasonName(0)})`));
  if (!policy().isFixed) return [heading];
  const [away, into] = [setting("spreads")(lake), setting("receives")(lake)];
  const { harmCase } = policy();
  const parts = `${cents(away)} by carrying the species to other lakes, and ${cents(into)} by bringing it in`;
  return [heading, el("p", { id: "card-reasons" }, "One more launch here does about ", el("b", {}, cents(away + into)), ` of harm${harmCase && ` ${harmCase}`}: ${parts}. ${whyThisFee(lake, charged, away + into)}`)];
}

function whyThisFee(lake, charged, harm) {
  const { whyNotHarm, mayCharge } = policy();
  if (whyNotHarm && !array(mayCharge)[0][lake]) return "The policy may not charge at this lake.";
  if (charged === CLOSED) return "The policy closes it.";
  if (!charged && setting("inspect")?.(lake)) return "The policy inspects boats here instead.";
  if (!whyNotHarm) return "This policy does not set each fee by that harm.";
  if (Math.abs(charged - harm) <= 0.1 * harm + 0.1) return "The fee makes the boater pay for that harm.";
  return `The fee is ${charged < harm ? "lower" : "higher"} than that, as the policy ${whyNotHarm}.`;
}

// A lake that is staffed in any season says so, whichever season is chosen.
function inspectionPart(lake) {
  if (policy().hours === undefined) return [];
  const staffed = array(policy().hours).flatMap((hours, season) => (hours[lake] > 0 ? [season] : []));
  const season = !staffed.length || staffed.includes(ordersSeason()) ? ordersSeason() : staffed[0];
  const done = `${percent(setting("inspect", season)(lake))} of launches, in ${counted(setting("hours", season)(lake), "hour")}`;
  const isNow = staffed.includes(ordersSeason());
  return [el("h4", { id: "card-inspections" }, `Inspections in ${ordersName()}: `, el("b", {}, isNow ? done : "none"), !isNow && staffed.length > 0 && el("small", {}, ` (in ${seasonName(season)}, ${done})`))];
}

// A card that moved the map puts it back.
const closeCard = () => choose({ lake: null, resetView: view.reveal, reveal: false });

function card(lake) {
  const state = { 0: "clean at the start", 1: "invaded at the start" }[lakes.start[lake]] ?? `invaded at the start with chance ${percent(lakes.start[lake])}`;
  const facts = [placeOf(lake), lakes.area[lake] && `${whole(lakes.area[lake])} ${units.area}`, `${whole(lakes.homes[lake])} homes`, state];
  const back = el("button", { type: "button", className: "close", ariaLabel: "Back to the list" }, "×");
  back.onclick = () => (closeCard(), byId("panel").focus({ preventScroll: true }));
  const trips = (withPolicy) => el("b", {}, roughly(outcome("trips", withPolicy)(lake)));
  return [
    back,
    el("h3", {}, lakes.name[lake]),
    note(facts.filter(Boolean).join(" · "), lakes.id[lake] !== lakes.name[lake] && ` · id\u00a0${lakes.id[lake]}`),
    ...riskPart(lake),
    ...feePart(lake),
    ...inspectionPart(lake),
    !policy().isFixed && note("This policy reacts to which lakes are invaded, so what it does later is not known ahead."),
    el("p", { id: "card-trips" }, `Trips in ${seasonName()}: `, trips(false), ` with ${versus}`, view.policy ? [", ", trips(true), " with the policy"] : [], "."),
    ...linksPart(lake),
  ];
}

function startPanel() {
  const panel = byId("panel");
  listeners.push((changes) => {
    panel.replaceChildren(...(view.lake === null ? ranking() : card(view.lake)).filter(Boolean));
    if ("lake" in changes) panel.scrollTop = 0;
  });
  byId("explorer").addEventListener("keydown", (event) => event.key === "Escape" && closeCard());
}
