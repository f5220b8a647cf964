"""`wakeline.plan`: the coming season's orders, from what is known today."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.errors import InputError, suggestion
from abm.basics.progress import Progress, silent
from abm.files.inputs import protecting_inputs
from abm.files.output import check_folder, new_folder, warning_on_failure, write_table
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from experiments.orders.season_plan import SeasonPlan, plan_season
from experiments.orders.species import check_alike, species_names
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import check_method
from policy.request import check_options
from policy.wages import with_wage
from wakeline.api import ScenarioLike, as_scenario
from wakeline.arguments import argument
from wakeline.intake.finds import with_finds
from wakeline.intake.source import warn
from wakeline.intake.species import is_about_another
from wakeline.intake.visits import with_visits

USUAL_SURVEYS = 10
FILES = ("plan.html", "roster.csv", "fees.csv", "surveys.csv", "changes.csv")


@protecting_inputs()
def plan(
    scenario: ScenarioLike | Sequence[ScenarioLike],
    *more: ScenarioLike,
    hours: float | None = None,
    budget: float | None = None,
    block: float | None = None,
    max_hours_per_lake: float | None = None,
    where: str | None = None,
    with_fees: bool = False,
    max_fee: float | None = None,
    tiers: int | None = None,
    surveys: int | None = None,
    found: str | Iterable[str] | None = None,
    visits: str | Path | pd.DataFrame | None = None,
    species: str | None = None,
    columns: Mapping[str, str] | None = None,
    meanings: Mapping[str, bool] | None = None,
    out: str | Path | None = None,
    replicates: int | None = None,
    seed: int = 0,
    workers: Any = None,
    draw_parameters: bool = False,
    progress: Progress = silent,
) -> SeasonPlan:
    """The adaptive plan's orders for one season: its `roster`, `fees` and `surveys`, and its next `five_years`.

    Several scenarios are species that share their lakes and boats. `found` names lakes, by id or name, in which a
    species has just been found, and `visits` holds past surveys; `species` says which species those are about.
    `out` names a folder for the tables and a printable page.
    """
    options = RunOptions.among(locals())
    given = [*([scenario] if isinstance(scenario, str | PathLike | Scenario) else scenario), *more]
    if not given:
        raise InputError("A plan needs a scenario. Give one, or one for each species.")
    if surveys is not None and not (isinstance(surveys, Integral) and surveys >= 0):
        raise InputError(f"surveys is {surveys}, but it must be a whole number of lakes, 0 or more.")
    opened = [as_scenario(one) for one in given]
    asked = Limits(max_fee=max_fee, tiers=tiers, where=where, hours=hours, budget=budget)
    limits = _settled(replace(asked, block=block, max_hours_per_lake=max_hours_per_lake), with_fees, opened[0])
    opened = [with_wage(one, will_inspect=bool(limits.inspect)) for one in opened]
    names = species_names(opened)
    check_alike(opened, names)
    check_method(opened[0], "horizon", limits)
    for one in opened:
        check_options(one, options)
    if species and len(opened) == 1:
        _warn_of_another_species(names[0], species)

    scenarios = dict(zip(names, opened, strict=True))
    found = [found] if isinstance(found, str | Real) else list(() if found is None else found)
    if visits is not None:
        subjects = _subjects(names, species)
        visited = {
            name: with_visits(scenarios[name], visits, species=species, columns=columns, meanings=meanings)
            for name in subjects
        }
        _refuse_unattributed_finds(scenarios, visited)
        scenarios |= visited
    news = _news(scenarios, found, species) if found else {}
    if out is not None:
        check_folder(Path(out), FILES)
    if surveys is None:
        surveys = USUAL_SURVEYS if any(one.settings.policy.detection < 1 for one in opened) else 0
    orders = plan_season(scenarios, news, limits, surveys, options)
    if out is not None:
        progress("Writing the orders", 0, None)
        _save(orders, Path(out))
    return orders


def _settled(limits: Limits, with_fees: bool, scenario: Scenario) -> Limits:
    """Fees are planned if asked for. Inspectors are planned unless only fees are, and with no budget have no limit."""
    with_fees = with_fees or limits.shape_fees
    if with_fees and not limits.inspect:
        return limits
    has_budget = limits.budget is not None or scenario.settings.policy.inspection_budget is not None
    hours = np.inf if limits.hours is None and not has_budget else limits.hours
    return replace(limits, inspect="with-fees" if with_fees else "alone", hours=hours)


def _subjects(names: Sequence[str], species: str | None) -> Sequence[str]:
    if species is None or len(names) == 1:
        return names
    matches = [name for name in names if name.casefold() == species.casefold()]
    matches = matches or [name for name in names if species.casefold() in name.casefold()]
    if len(matches) != 1:
        raise InputError(f"{argument('species', species)} must name one of the species. {suggestion(species, names)}")
    return matches


def _warn_of_another_species(name: str, species: str) -> None:
    if is_about_another(name, species) and species.casefold() not in name.casefold():
        warn(f"The only scenario is about {name}, so news of {species} counts as news of that species.")


def _news(scenarios: Mapping[str, Scenario], found: Sequence[str], species: str | None) -> dict[str, Scenario]:
    name, *others = _subjects(list(scenarios), species)
    if others:
        raise InputError(f"Say which species was found, as in {argument('species', name)}.")
    with_them = with_finds(scenarios[name], found)
    return {} if with_them is scenarios[name] else {name: with_them}


def _refuse_unattributed_finds(scenarios: Mapping[str, Scenario], visited: Mapping[str, Scenario]) -> None:
    """A file that names no species would give each of its finds to them all."""
    listed_for_all = np.all([scenario.on_record == 1 for scenario in visited.values()], axis=0)
    is_new = np.array([visited[name].on_record > scenarios[name].on_record for name in visited])
    if len(visited) > 1 and is_new.all(axis=0).any() and listed_for_all[is_new.any(axis=0)].all():
        example = argument("species", next(iter(visited)))
        raise InputError(f"The visits report finds that could be of any species. Say which, as in {example}.")


def _save(orders: SeasonPlan, folder: Path) -> None:
    from figures.orders.page import write_page  # matplotlib is slow to import

    with new_folder(folder, outdated=FILES) as draft:
        for name, frame in orders.tables().items():
            if len(frame) or name == "roster":
                write_table(frame.round(4), draft / f"{name}.csv")
        with warning_on_failure("The page could not be made"):
            write_page(orders, draft / "plan.html")
