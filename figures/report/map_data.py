"""All that the page's script shows: the ground, and every lake's results by rival, policy and season."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import Colormap, to_hex

from abm.basics.wording import listed
from abm.scenario import Scenario
from experiments.validation.comparison import Comparison
from experiments.validation.validation import Validation
from figures.basemap import roads, shown_origins
from figures.layout import layout
from figures.outlines import outlines
from figures.report.orders import known_orders, roster
from figures.report.packing import CHANCE_STEPS, NOISY_STEPS, Packer
from figures.report.rerun import other_plans
from figures.risk_maps import CHANGE_SCALE
from figures.selection import acting_limits, forecast_misranks, lake_risk, own_case, search_behind
from figures.style import FEE_SCALE, GREY, INK, LAND, RISK_SCALE, VERMILION
from figures.units import units
from policy.explanations import fee_parts, likeliest_sources, threatened_lakes
from policy.optimizers.optimization import Optimization

MOST_TEXT_COLUMNS = 2
MOST_GROUPS = 1000
LINKS = 5
THREAT = "#7B3294"
TRIP_STEPS = 10  # of the square root of trips
FEE_STEPS = 100
HARM_STEPS = 20
ROSTER_STEPS = {"boats_inspected": 100, "risky_boats_stopped": 1000, "cost": 100}
PATHWAYS = {"boats": "by boat", "links": "by water or drift", "shores": "from a touching lake", "background": ""}


def map_data(comparison: Comparison, featured: str) -> dict[str, Any]:
    scenario = comparison.scenario
    packer = Packer()
    pathways: list[str] = []
    no_fee = comparison.standings["none"]
    simulated = forecast_misranks(comparison)
    rivals = [
        {
            "name": name,
            "weight": weight,
            "results": [
                _results(comparison.outcomes[policy, name], packer, simulated=simulated)
                for policy in comparison.policies
            ],
            **_links(no_fee.under[name].simulation.scenario, packer, pathways),
        }
        for name, weight in no_fee.weights.items()
    ]
    texts = _texts(scenario)
    data = {
        "scenario": scenario.name,
        "seasons": scenario.seasons,
        "simulated": simulated,
        "realizedBy": "exact solution" if comparison.engine == "exact" else "simulation",
        "startYear": scenario.settings.start_year,
        "units": units(scenario)._asdict(),
        "texts": texts,
        "grouped": bool(texts) and len(set(texts[0]["values"])) <= MOST_GROUPS,
        "place": None,
        "featured": list(comparison.policies).index(featured),
        "policies": [_policy(comparison, name, packer) for name in comparison.policies],
        "rivals": rivals,
        "pathways": [PATHWAYS.get(name, f"by {name}") for name in pathways],
        "colours": {"ink": INK, "grey": GREY, "land": LAND, "source": VERMILION, "threat": THREAT}
        | {"risk": _shades(RISK_SCALE), "fee": _shades(FEE_SCALE), "change": _shades(CHANGE_SCALE)},
    }
    if (limits := acting_limits(comparison)) and (place := describe_place(comparison)):
        data["place"] = place | {"where": limits.where, "within": packer.add(limits.within(scenario))}
    return data | _ground(scenario) | {"arrays": packer.arrays}


def describe_place(comparison: Comparison) -> dict[str, Any] | None:
    """The place to which `where` limits the policies."""
    if (limits := acting_limits(comparison)) is None or limits.place is None:
        return None
    return {"title": limits.place_name, "names": limits.place[1]}


def _ground(scenario: Scenario) -> dict[str, Any]:
    lakes = scenario.inputs.lakes
    places = layout(scenario)
    areas = lakes.reindex(columns=["area_ha"])["area_ha"].astype(float) * units(scenario).per_hectare
    digits = 2 if np.ptp(places.lakes, axis=0).max() > 100 else 4
    x, y = places.lakes.round(digits).T.tolist()
    return {
        "toScale": places.to_scale,
        "lakes": {
            "id": lakes["id"].tolist(),
            "name": lakes["name"].tolist(),
            "x": x,
            "y": y,
            "area": _numbers(areas, 1),
            "homes": _numbers(lakes["homes"], 1),
            "start": _numbers(lakes["invaded"], 6),
        },
        "outlines": [
            {
                "name": outline.name,
                "rings": [ring.round(digits).tolist() for ring in outline.rings],
                "middle": outline.middle.round(digits).tolist(),
                "closed": all((ring[0] == ring[-1]).all() for ring in outline.rings),
            }
            for outline in outlines(scenario)
        ],
        "roads": roads(scenario).round(digits).tolist(),
        "towns": [
            {"name": scenario.inputs.origins["name"].iloc[town], "place": places.origins[town].tolist()}
            for town in shown_origins(places)
        ],
    }


def _texts(scenario: Scenario) -> list[dict[str, Any]]:
    """The county first, and then the lakes table's other columns of text."""
    lakes = scenario.inputs.lakes
    columns = [column for column in dict.fromkeys(["county", *scenario.inputs.not_numeric]) if column in lakes]
    return [
        {"title": column, "values": lakes[column].fillna("").astype(str).tolist()}
        for column in columns[: 1 if "county" in lakes else MOST_TEXT_COLUMNS]
    ]


def _results(result: Validation, packer: Packer, *, simulated: bool) -> dict[str, Any]:
    """`other` is the last season's risk by the method that is not shown."""
    noisy = simulated or not result.forecast
    steps, differences = (NOISY_STEPS, 1) if noisy else (CHANCE_STEPS, 2)
    arrays: dict[str, Any] = {
        "risk": packer.add(lake_risk(result, simulated=simulated), steps, root=True, differences=differences),
        "trips": packer.add((result.forecast or result.simulation).trips, TRIP_STEPS, root=True, differences=1),
        "other": packer.add(lake_risk(result, simulated=not simulated)[-1], NOISY_STEPS, root=True),
    }
    if (orders := known_orders(result)) and orders.inspect.any():
        staffed = roster(result.simulation.scenario, orders)
        arrays |= {column: packer.add(staffed[column], steps) for column, steps in ROSTER_STEPS.items()}
    if result.forecast is None and result.baseline:
        arrays["baseline"] = _results(result.baseline, packer, simulated=True)
    return arrays


def _policy(comparison: Comparison, name: str, packer: Packer) -> dict[str, Any]:
    scenario = comparison.scenario
    schedule = comparison.policies[name].policy.schedule
    search = search_behind(comparison, name)
    orders = known_orders(comparison.policies[name])
    about: dict[str, Any] = {
        "name": comparison.standings[name].label,
        "isFixed": schedule is not None,
        "commands": other_plans(comparison, name),
    }
    if orders and orders.inspect.any():
        about["inspect"] = packer.add(orders.inspect, CHANCE_STEPS, differences=1)
        about["hours"] = packer.add(roster(scenario, orders)["hours"], 1e6)
    if orders and orders.fees.any():
        about["fee"] = packer.add(np.where(np.isinf(orders.fees), -1, orders.fees), FEE_STEPS, differences=2)
    if schedule and schedule.fees.any():
        scenarios, about["harmCase"] = _planned_for(comparison, search)
        harm = sum(weight * fee_parts(assumed, schedule)[["spreads", "receives"]] for assumed, weight in scenarios)
        for part, values in pd.DataFrame(harm).items():
            about[part] = packer.add(values.to_numpy().reshape(schedule.fees.shape), HARM_STEPS, differences=2)
    if search and search.method != "paper":
        about |= {"whyNotHarm": _why_not_harm(search), "mayCharge": packer.add(search.limits.caps(scenario) > 0)}
    return about


def _planned_for(comparison: Comparison, search: Optimization | None) -> tuple[list[tuple[Scenario, float]], str]:
    """The scenarios, with their weights, whose harm a policy's fees answer to, and words for them."""
    weights = comparison.scenario.rival_weights
    rivals = {name: comparison.scenario.rival(name) for name in weights}
    if search and rivals and search.method == "robust":
        return [(rival, weights[name]) for name, rival in rivals.items()], "on average over the rivals"
    for name, rival in rivals.items():
        if search and rival.fingerprint == search.scenario.fingerprint:
            return [(rival, 1.0)], f"if {name} is true"
    return [(comparison.scenario, 1.0)], own_case(comparison)


def _why_not_harm(search: Optimization) -> str:
    """Why an optimized fee may differ from the harm that a launch does."""
    limits = search.limits
    settings = search.scenario.settings
    caps = limits.caps(search.scenario)
    reasons = {
        "has only a few prices": search.method == "flat" or limits.tiers or limits.two_tier,
        "seldom changes its fees": limits.review_every,
        "caps its fees": np.isfinite(caps[caps > 0]).any(),
        "charges at only some lakes": limits.max_lakes is not None,
        "also inspects boats": search.schedule.inspect.any(),
        "must lose under no rival": limits.no_loss,
        f"counts harm only in {limits.place_name}": limits.own_gain,
        "counts fees as lost": settings.welfare != "social",
        "counts a trip's other costs": settings.damages.per_trip or settings.policy.collection_cost_per_launch,
        "allows for where boaters go instead": True,
    }
    return listed(reason for reason, applies in reasons.items() if applies)


def _links(scenario: Scenario, packer: Packer, pathways: list[str]) -> dict[str, Any]:
    """Each lake's sources, and the lakes that it threatens, by [rank, lake]. New names are added to `pathways`."""
    ids = pd.Index(scenario.lake_ids)

    def ranked(frame: pd.DataFrame, values: Any, steps: int = 1) -> int:
        table = np.zeros((LINKS, len(ids)))
        table[frame.groupby("lake", sort=False).cumcount(), ids.get_indexer(frame["lake"])] = values
        return packer.add(table, steps, root=steps > 1)

    sources = likeliest_sources(scenario, count=LINKS)
    threats = threatened_lakes(scenario, count=LINKS)
    pathways += [name for name in sources["pathway"].unique() if name not in pathways]
    return {
        "sources": {
            "lakes": ranked(sources, ids.get_indexer(sources["source"])),
            "amounts": ranked(sources, sources["share"], CHANCE_STEPS // 8),
            "pathways": ranked(sources, pd.Index(pathways).get_indexer(sources["pathway"])),
        },
        "threats": {
            "lakes": ranked(threats, ids.get_indexer(threats["target"])),
            "amounts": ranked(threats, threats["chance"], CHANCE_STEPS),
        },
    }


def _shades(scale: Colormap) -> list[str]:
    return [to_hex(scale(share)) for share in np.linspace(0, 1, 65)]


def _numbers(column: pd.Series, digits: int) -> list[float | None]:
    values = column.astype(float).round(digits).tolist()
    return [None if np.isnan(value) else int(value) if value.is_integer() else value for value in values]
