"""A season's orders in words, for the terminal and the page alike."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.basics.wording import counted, dollars, listed, percent
from abm.scenario import Scenario
from experiments.orders.five_years import Averted, FiveYears
from experiments.orders.tables import LEAST_FEE_MOVE, LEAST_RISE
from policy.optimizers.limits import Limits
from policy.optimizers.remarks import NEARLY_ALL_HOURS

HEADING_LINES, USUAL_ROWS = 3, 10
LEAST_COUNT = 0.005  # of invasions, as fewer would show as none


class Listing(NamedTuple):
    """A table as text. Its first `labels` columns and any reason read from the left."""

    heading: str
    headers: list[str]
    rows: list[list[str]]
    labels: int

    def is_text(self, column: int) -> bool:
        return column < self.labels or self.headers[column] == "Why"


def title(scenarios: Mapping[str, Scenario], limits: Limits) -> str:
    year = max(scenario.settings.start_year or 0 for scenario in scenarios.values())
    place = f", in {limits.place_name}" if limits.where else ""
    return f"Orders for {year or 'the coming season'}: {listed(scenarios)}{place}"


def headline(results: FiveYears) -> str:
    averted = results.plan.invasions.mean
    span = f"In {counted(results.years, 'year')}"
    expected = f"{_count(results.new_invasions)} expected invasions"
    if averted < LEAST_COUNT:
        return f"{span} this plan averts none of {expected}."
    cost = _about(results.plan.cost_of_each(averted))
    return f"{span} this plan averts {_count(averted)} of {expected}, at {cost} each."


def comparison(results: FiveYears) -> Listing:
    def row(label: str, policy: Averted) -> list[str]:
        mean = policy.invasions.mean
        low, high = policy.range
        cost = _about(policy.cost_of_each(mean)) if mean >= LEAST_COUNT else "none averted"
        if mean >= LEAST_COUNT and high > 0:
            upper = f"to {_about(policy.cost_of_each(low))}" if low > 0 else "or more"
            cost += f" ({_about(policy.cost_of_each(high))} {upper})"
        return [
            label,
            f"{_count(mean)} ({low:,} to {high:,})",
            cost,
            _about(policy.cost),
            _about(policy.damage_avoided),
        ]

    rows = [row("This plan", results.plan)]
    if results.ranking:
        rows.append(row("Usual ranking", results.ranking))
    return Listing("", ["", "Invasions averted", "Cost of each", "Total cost", "Damage avoided"], rows, labels=1)


def how_sure(results: FiveYears) -> str:
    sentences = [f"Ranges hold 9 in 10 of {counted(len(results.plan.by_future), 'simulated future')}."]
    if (lead := results.lead) and abs(lead.mean) > max(lead.margin(), LEAST_COUNT):
        more = "more" if lead.mean > 0 else "fewer"
        sentences.append(f"The plan averts {_count(abs(lead.mean))} ± {_count(lead.margin())} {more} than the ranking.")
        if lead.mean < 0:
            sentences.append("It weighs lasting damage against cost, not the count.")
    elif lead:
        sentences.append("The plan's count differs from the ranking's by no more than noise.")
    if len(results.plan.by_rival) > 1:
        cases = [f"{_count(averted)} if '{rival}' is true" for rival, averted in results.plan.by_rival.items()]
        sentences.append(f"It averts {listed(cases)}.")
    return " ".join([*sentences, "Later damage is not counted."])


def listings(frames: Mapping[str, pd.DataFrame], most_lines: int) -> list[Listing]:
    """The first rows of each table that has any. Lines are shared evenly, and those left over go to the roster."""
    frames = {name: frame for name, frame in frames.items() if len(frame)}
    most_rows = most_lines - HEADING_LINES * len(frames)
    counts = {name: min(len(frame), most_rows // len(frames), USUAL_ROWS) for name, frame in frames.items()}
    if "roster" in counts:
        counts["roster"] += most_rows - sum(counts.values())
    shown = []
    for name, frame in frames.items():
        count = counts[name]
        heading, columns = _LAYOUTS[name](frame)
        top = frame[:count]
        labels = {"Id": "lake", "Lake": "name"} | ({"County": "county"} if frame["county"].any() else {})
        labels = {header: key for header, key in labels.items() if key != "name" or any(frame["name"] != frame["lake"])}
        cells = {header: list(map(str, top[key])) for header, key in labels.items()}
        cells |= {header: [cell(row) for row in top.itertuples()] for header, cell in columns.items()}
        cells["Why"] = list(top["reason"])
        more = f" The first {count} are shown." if len(frame) > count else ""
        rows = [list(row) for row in zip(*cells.values(), strict=True)]
        shown.append(Listing(heading + more, list(cells), rows, len(labels)))
    return shown


def budget_note(scenario: Scenario, limits: Limits, roster: pd.DataFrame) -> list[str]:
    if limits.inspect and roster.empty:
        return ["No lake is staffed: inspectors would cost more than they save, or the limits leave them no place."]
    if limits.hours == np.inf:
        return ["No budget was given, so the roster has every hour that saves more than it costs."]
    if limits.hours and (used := roster["hours"].sum()) < NEARLY_ALL_HOURS * limits.hours:
        advice = " If they are already paid for, set the wage to 0." if scenario.settings.policy.inspector_wage else ""
        unused = counted(limits.hours - used, "hour")
        return [f"It leaves {unused}, which would cost more than they save, or which the limits rule out.{advice}"]
    return []


def limit_notes(scenario: Scenario, limits: Limits, costs: Mapping[str, float]) -> list[str]:
    names = {
        "block": f"blocks of {limits.block or 0:,g} hours",
        "max_hours_per_lake": f"at most {limits.max_hours_per_lake or 0:,g} hours a lake",
        "boats_per_hour": f"{scenario.settings.policy.boats_per_hour or 0:g} boats an hour",
    }
    parts = [f"{names[limit]}, {percent(share)}" for limit, share in costs.items()]
    return [f"What the limits cost, of this season's gain: {'; '.join(parts)}."] if parts else []


def assumptions_note(scenario: Scenario) -> list[str]:
    return ["These figures rest on values that the scenario marks as assumed."] if scenario.settings.assumed else []


def species_notes(species: pd.DataFrame | None) -> list[str]:
    if species is None:
        return []
    shares = [
        f"{row.species} gives {percent(row.share_of_gain)} of this season's gain. "
        f"A plan for it alone would miss {percent(row.missed_if_alone)} of the whole."
        for row in species.itertuples()
    ]
    return [*shares, "The species are simulated apart: neither changes the other's spread or damage."]


Columns = dict[str, Callable[[Any], str]]


def _roster(frame: pd.DataFrame) -> tuple[str, Columns]:
    hours = counted(frame["hours"].sum(), "hour")
    heading = f"Roster: {hours} at {counted(len(frame), 'lake')}, for {_about(frame['cost'].sum())}."
    return heading, {"Hours": lambda row: f"{row.hours:,.0f}", "Boats": lambda row: f"{row.boats_inspected:,.0f}"}


def _fees(frame: pd.DataFrame) -> tuple[str, Columns]:
    return f"Fees at {counted(len(frame), 'lake')}, the most harmful first.", {"Fee": lambda row: _fee(row.fee)}


def _surveys(frame: pd.DataFrame) -> tuple[str, Columns]:
    columns: Columns = {"Invaded?": lambda row: percent(row.chance_invaded)}
    if frame["last_survey"].notna().any():
        columns["Surveyed"] = lambda row: "" if pd.isna(row.last_survey) else str(row.last_survey)
    return f"Survey {counted(len(frame), 'lake')}, the most useful first.", columns


def _changes(frame: pd.DataFrame) -> tuple[str, Columns]:
    moved = (frame["hours"] - frame["hours_before"]).clip(0).sum()
    old_fees, new_fees = (frame[key].replace("closed", np.inf).astype(float) for key in ("fee_before", "fee"))
    fees = int(np.sum(~np.isclose(old_fees, new_fees, rtol=0, atol=LEAST_FEE_MOVE)))
    risks = (frame["risk"] - frame["risk_before"] >= LEAST_RISE).sum()
    moves = [counted(moved, "hour")]
    columns: Columns = {"Hours": lambda row: _move(f"{row.hours_before:,.0f}", f"{row.hours:,.0f}")}
    if fees:
        moves.append(counted(fees, "fee"))
        columns["Fee"] = lambda row: _move(_fee(row.fee_before), _fee(row.fee))
    columns["Risk"] = lambda row: _move(f"{row.risk_before:.1%}", f"{row.risk:.1%}") if row.risk > 0 else ""
    return f"The news moves {listed(moves)}, and raises the risk at {counted(risks, 'lake')}.", columns


_LAYOUTS = {"roster": _roster, "fees": _fees, "surveys": _surveys, "changes": _changes}


def _count(mean: float) -> str:
    digits = 2 if abs(mean) < 1 else 1 if abs(mean) < 100 else 0
    return f"{round(mean, digits) + 0.0:,.{digits}f}"  # adding 0 leaves no minus sign on nothing


def _move(before: str, after: str) -> str:
    return after if before == after else f"{before} to {after}"


def _fee(amount: float | str) -> str:
    return amount if isinstance(amount, str) else f"${amount:,.2f}"


def _about(amount: float) -> str:
    """Three figures."""
    rounded = float(f"{amount:.3g}")
    return f"${rounded / 1e6:,g}M" if rounded >= 1e6 else dollars(rounded)
