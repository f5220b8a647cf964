"""The tables of a season's orders. Every row has the lake's id, name and county, and a reason in a few words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats
from abm.basics.wording import counted, percent
from abm.hazard import traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges
from abm.scenario.pace import full_hours
from experiments.orders.species import SharedPlan, Species
from policy.costs import inspectors_work, warn_of_pace
from policy.survey_list import survey_list

LEAST_FEE_MOVE = 0.5  # dollars
LEAST_RISE = 0.001  # in a lake's chance of falling this season


def lake_table(scenario: Scenario, **columns: object) -> pd.DataFrame:
    lakes = scenario.inputs.lakes
    county = lakes["county"].fillna("") if "county" in lakes else ""
    return pd.DataFrame({"lake": lakes["id"], "name": lakes["name"], "county": county, **columns})


def roster_and_fees(everyone: Sequence[Species], charges: Charges) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The roster has the most hours first, and among equals the most harm. Fees have the most harm first."""
    scenario = everyone[0].scenario
    hours, boats = _hours_and_boats(everyone[0], charges)
    stopped = sum(
        species.expect(charges, lambda outlook, season: inspectors_work(outlook.scenario, season)[2])
        for species in everyone
    )
    fees = charges.fees.round(2)
    harm, reasons = _harm_and_reasons(everyone, (hours > 0) | (fees > 0))
    cost = hours * scenario.settings.policy.inspector_wage + boats * scenario.settings.policy.inspection_cost
    roster = lake_table(scenario, hours=hours, boats_inspected=boats, risky_boats_stopped=stopped, cost=cost)
    roster = roster.assign(reason=reasons).iloc[np.lexsort((-harm, -hours))].query("hours > 0")
    warn_of_pace(scenario, roster)
    fee_list = lake_table(scenario, fee=fees, reason=reasons).iloc[np.argsort(-harm, kind="stable")].query("fee > 0")
    return roster.reset_index(drop=True), fee_list.reset_index(drop=True)


def surveys(everyone: Sequence[Species], charges: Charges, count: int, within: Flags) -> pd.DataFrame:
    """One visit looks for every species, so the values add up. `chance_invaded` is that of any not yet listed."""
    scenario = everyone[0].scenario
    if not count:
        return lake_table(scenario, chance_invaded=0.0, last_survey=pd.NA, reason="")[:0]
    lists = {
        species.name: survey_list(species.scenario, SharedPlan.of(species, everyone), charges=charges)
        for species in everyone
    }
    rows = pd.concat(lists, names=["species", None]).reset_index("species").reset_index(drop=True)
    if len(everyone) > 1:
        rows["likely_harm"] = rows["chance_invaded"] * rows["harm_if_found"]
        rows = rows.sort_values(["value", "likely_harm"], ascending=False)
        by_lake = rows.groupby("lake", sort=False)
        totals = by_lake[["value", "likely_harm"]].transform("sum")
        clean = (1 - rows["chance_invaded"]).groupby(rows["lake"]).transform("prod")
        rows = rows.assign(**totals, chance_invaded=1 - clean, reason=rows["species"] + ": " + rows["reason"])
        rows = rows.drop_duplicates("lake").sort_values(["value", "likely_harm"], ascending=False)
    rows = rows[rows["lake"].isin(np.array(scenario.lake_ids)[within])].fillna({"county": ""})
    return rows.drop(columns=["species", "likely_harm"], errors="ignore")[:count].reset_index(drop=True)


def changes(before: Sequence[Species], after: Sequence[Species], old: Charges, new: Charges) -> pd.DataFrame:
    """What news does to hours, fees and risk, with the largest moves first.

    A risk is the chance that a clean lake falls this season, both times under the old orders.
    """
    old_hours = _hours_and_boats(before[0], old)[0]
    new_hours = _hours_and_boats(after[0], new)[0]
    is_find = np.any([a.scenario.on_record > b.scenario.on_record for a, b in zip(after, before, strict=True)], axis=0)
    old_risk = _risk(before, old)
    new_risk = np.where(is_find, np.nan, _risk(after, old))
    hours_moved = np.abs(new_hours - old_hours)
    fee_moved = ~np.isclose(new.fees, old.fees, rtol=0, atol=LEAST_FEE_MOVE)
    rise = np.nan_to_num(new_risk - old_risk)
    causes = {
        "Newly found": is_find,
        "Its risk rose": rise >= LEAST_RISE,
        "Its hours do more elsewhere": new_hours <= old_hours - 1,
        "Its boats now do more harm": (new_hours >= old_hours + 1) | (fee_moved & (new.fees > old.fees)),
        "Its boats now do less harm": fee_moved,
    }
    table = lake_table(
        after[0].scenario,
        hours_before=old_hours,
        hours=new_hours,
        fee_before=old.fees.round(2),
        fee=new.fees.round(2),
        risk_before=old_risk,
        risk=new_risk,
        reason=np.select(list(causes.values()), list(causes), ""),
    )
    return table.iloc[np.lexsort((-rise, -hours_moved.round(), ~is_find))].query("reason != ''").reset_index(drop=True)


def _hours_and_boats(species: Species, charges: Charges) -> tuple[Floats, Floats]:
    """At the state that the plan budgeted for, which is its first outlook's."""
    scenario = species.scenario
    trips = traffic(scenario, 0, charges, species.today[0]).trips
    return (charges.inspect * full_hours(scenario, trips)).round(9), charges.inspect * trips


def _risk(everyone: Sequence[Species], charges: Charges) -> Floats:
    """Of gaining any species."""
    risks = [
        species.expect(charges, lambda _, season: season.risk.chance * (season.before < 1)) for species in everyone
    ]
    risk: Floats = 1 - np.prod(1 - np.array(risks), axis=0)
    return risk


def _harm_and_reasons(everyone: Sequence[Species], lakes: Flags) -> tuple[Floats, list[str]]:
    """The harm that each lake's boats would do with no action, and for some lakes the greatest part of it in words."""
    scenario = everyone[0].scenario
    nothing = Charges(np.zeros(len(lakes)), np.zeros(len(lakes)))
    margins = [species.plan.margins(0, nothing, species.today) for species in everyone]
    harms = np.array([margin.spreads + margin.receives for margin in margins])
    reasons = [""] * len(lakes)
    for number, (species, margin) in enumerate(zip(everyone, margins, strict=True)):
        invaded = np.average(species.today, 0, [outlook.weight for outlook in species.plan.outlooks])
        for lake in np.flatnonzero(lakes & (harms.argmax(axis=0) == number)):
            launches = f"{margin.trips[lake]:,.0f} launches a season"
            if species.scenario.on_record[lake] == 1:
                reason = f"Invaded, with {launches}"
            elif margin.spreads[lake] > margin.receives[lake]:
                reason = f"May be invaded ({percent(invaded[lake])}), with {launches}"
            else:
                reason = (
                    f"Risk {percent(margin.chance[lake])} this season, with {counted(scenario.homes[lake], 'home')}"
                )
            reasons[lake] = f"{species.name}: {reason}" if len(everyone) > 1 else reason
    return harms.sum(axis=0), reasons
