"""The scenario's settings in plain words, each with its range and its value under each rival."""

from typing import Any

from abm.pathways.pathway import known_pathways
from abm.scenario import Scenario
from abm.scenario.settings import by_dotted_key, key_parts

MEANINGS = {
    "seasons": "Boating seasons counted",
    "start_year": "The year of the first season",
    "days": "Days in a season",
    "discount_rate": "Discount rate, a season",
    "welfare": "Measure of welfare",
    "choice.income_utility": "Response to a fee: the utility of a dollar",
    "choice.invasion_aversion": "Dislike of an invaded lake, in utility",
    "choice.nesting": "How readily a fee sends boaters home rather than to other lakes; 1 is the plain logit",
    "choice.constant": "Utility of any trip",
    "choice.cost_per_km": "Travel cost, dollars a km",
    "choice.weights": "Weight of a lake's attribute in its appeal",
    "fleets.range_km": "The longest trip, in km",
    "fleets.lakeside_share": "Share of all boats that are kept at lakeside homes",
    "fleets.cell_km": "Width of the squares in which lakeside boats are pooled, in km",
    "spread.hazard": "How arrivals become a chance of invasion",
    "spread.pickup": "Chance that a boat leaves an invaded lake carrying the species",
    "spread.pressure_weight": "Weight of each carrying boat that arrives",
    "spread.suitability": "Suitability common to all lakes",
    "spread.weights": "Weight of a lake's attribute in its suitability",
    "spread.survival_days": "Days that the species survives on a boat",
    "spread.background": "Arrivals a season from outside",
    "spread.link_weight": "Arrivals a season along each link from an invaded lake",
    "spread.link_km": "Lakes within this many km are linked",
    "spread.link_fade_km": "A link fades over this many km",
    "spread.shore_weight": "Arrivals a season from each invaded lake that touches a lake",
    "spread.shore_km": "Lakes touch if their shores come within this many km",
    "spread.lake_variance": "How much lakes differ in hidden suitability, as a variance",
    "spread.year_sd": "How much the pace of spread differs between years",
    "spread.drift_sd": "How much the pace of spread drifts in a year",
    "damages.per_home": "Loss at an invaded lake, dollars a home a season",
    "damages.per_trip": "Loss at an invaded lake, dollars a trip",
    "damages.after_horizon": "Damage to homes goes on after the last season",
    "policy.max_fee": "Highest fee allowed, dollars",
    "policy.inspection_efficacy": "Chance that an inspection cleans a boat",
    "policy.inspection_cost": "Dollars for each inspection",
    "policy.inspection_budget": "Dollars a season for inspections",
    "policy.inspector_wage": "An inspector's wage, dollars an hour",
    "policy.ramp_hours": "Hours a day that a ramp is in use",
    "policy.boats_per_hour": "The most boats that an inspector can inspect in an hour",
    "policy.least_shift": "The fewest hours a season at a staffed lake",
    "policy.collection_cost_per_lake": "Cost of collecting fees, dollars a lake a season",
    "policy.collection_cost_per_launch": "Cost of collecting fees, dollars a launch",
    "policy.detection": "Chance in a season that an invaded lake is found",
    "policy.survey_detection": "Chance that a survey finds an invasion",
    "policy.survey_cost": "Dollars for a survey of one lake",
    "lakes.homes": "The number of shoreline homes",
    "origins.boaters": "The number of boaters in each place",
    "fit.trips_per_boat": "Trips that a boat makes in a season",
}
WEIGHTIEST = ("damages.per_home", "lakes.homes", "choice.income_utility", "origins.boaters")


def meaning(key: str) -> str | None:
    section, *rest = key_parts(key)
    if section == "fleets" and len(rest) > 1:
        words = next(filter(None, (MEANINGS.get(f"{part}.{rest[1]}") for part in ("fleets", "choice", "spread"))), None)
        return words and f"{words} ({rest[0]} fleet)"
    for kind in known_pathways():
        if key not in MEANINGS and key.removeprefix("spread.") in (kind.weight_key, *kind.shape_keys):
            return f"A setting of the pathway {kind.name}"
    return MEANINGS.get(".".join([section, *rest[:1]]))


def assumed(scenario: Scenario) -> list[str]:
    """What the scenario lists as guesses, in words where the item is a key. Those that dollars rest on come first."""
    items = sorted(scenario.settings.assumed, key=lambda item: [*WEIGHTIEST, item].index(item))
    words = [(meaning(item) or "", item) for item in items]
    return list(dict.fromkeys(plain[0].lower() + plain[1:] if plain else item for plain, item in words))


def setting_rows(scenario: Scenario) -> list[dict[str, Any]]:
    """A row for each setting in use. One that is off here and under every rival is left out."""
    settings = scenario.settings
    written = _values(scenario)
    rivals = {name: _values(scenario.rival(name)) for name in settings.rivals}
    sections = list(dict.fromkeys(key.partition(".")[0] for key in MEANINGS))
    keys = dict.fromkeys(key for values in (written, *rivals.values()) for key in values if meaning(key))
    rows = []
    for key in sorted(keys, key=lambda key: sections.index(key.partition(".")[0])):
        others = [
            f"if {name} is true: {_shown(values.get(key))}"
            for name, values in rivals.items()
            if values.get(key) != written.get(key)
        ]
        if doubt := settings.ranges.get(key):
            others.insert(0, f"could be {_shown(doubt.low)} to {_shown(doubt.high)} ({doubt.distribution})")
        is_assumed = any(key == item or key.startswith(f"{item}.") for item in settings.assumed)
        if written.get(key) or others or is_assumed or (key.startswith("damages.per") or key == "discount_rate"):
            row = {"key": key, "meaning": meaning(key), "value": _shown(written.get(key)), "others": others}
            rows.append(row | {"assumed": is_assumed})
    return rows


def _values(scenario: Scenario) -> dict[str, Any]:
    return by_dotted_key(scenario.settings.model_dump(mode="json", exclude={"tables", "fit", "rivals", "ranges"}))


def _shown(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    return f"{value:,.6g}" if isinstance(value, float) else str(value)
