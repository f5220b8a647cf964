"""Table 1 of Zipp, Wu, Wu and Zikatanov (arXiv 1809.05621), rebuilt, with the evidence for each difference."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.wording import dollars
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Schedule
from abm.scenario.tables import HOME
from abm.welfare import season_accounts, season_welfare
from experiments.examples import load
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast, seasons
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import optimize
from policy.optimizers.paper import trip_bounds

DRAWS = 40


@dataclass(frozen=True)
class Column:
    """One value of α. Tuples are for lakes A and B."""

    income_utility: float
    most_trips: tuple[float, ...]
    fewest_trips: tuple[float, ...]
    trips: tuple[float, ...]
    fees: tuple[float, ...]
    invaded: tuple[float, ...]
    welfare_closed: float
    welfare_open: float
    welfare: float


PUBLISHED = {
    "low": Column(0.010, (36.16, 36.39), (0, 0), (36.16, 36.39), (0.02, 0.02), (0.83, 0.83), -8802, -1522, -1522),
    "middle": Column(0.133, (53.53, 53.81), (0, 0), (34.74, 33.02), (57.64, 63.72), (0.74, 0.74), -8054, -3678, -1669),
    "high": Column(0.015, (53.27, 53.56), (0, 0), (0, 0), (375.04, 374.71), (0.75, 0.75), -1115, -3479, -1115),
}


@dataclass(frozen=True)
class PaperTable:
    rebuilt: dict[str, Column]
    agents_welfare: dict[str, float]  # the agent model's exact mean under the rebuilt fees
    differences: dict[str, str]  # an explanation for each topic

    def to_dict(self) -> dict[str, Any]:
        columns = {
            name: {"published": _plain(PUBLISHED[name]), "rebuilt": _plain(column), "agents": self.agents_welfare[name]}
            for name, column in self.rebuilt.items()
        }
        return {"columns": columns, "differences": self.differences}


def rebuild_table() -> PaperTable:
    """Run the paper's method on the paper's example, at each of its three values of α."""
    scenarios = {name: load(f"paper-{name}") for name in PUBLISHED}
    fees = {name: optimize(scenario, "paper").schedule for name, scenario in scenarios.items()}
    rebuilt = {name: _column(scenarios[name], fees[name]) for name in PUBLISHED}
    agents = {name: solve_exactly(scenarios[name], fees[name]).welfare for name in PUBLISHED}
    return PaperTable(rebuilt, agents, _explain(scenarios, rebuilt))


def trips_over_draws(scenario: Scenario, *, draw_home: bool) -> Floats:
    """Trips with no fee by [draw, lake], over fresh draws of Z from U(−2, −1). An undrawn home has Z = 0."""
    table, rng = scenario.inputs.utilities, np.random.default_rng(0)
    assert table is not None
    drawn = draw_home | (table["lake"] != HOME).to_numpy()
    tables = (table.assign(utility=rng.uniform(-2, -1, len(table)) * drawn) for _ in range(DRAWS))
    redrawn = (Scenario(scenario.settings, replace(scenario.inputs, utilities=table)) for table in tables)
    return np.array([forecast(other).trips[0] for other in redrawn])


def welfare_by_formula(scenario: Scenario, column: Column) -> float:
    """The paper's F at a column's own trips and risks."""
    charges, trips = Schedule.of(scenario, column.fees).charges(0), np.array(column.trips, float)
    accounts = season_accounts(
        scenario, charges, trips, scenario.fleets[0].surplus(trips.sum(), 0.0), np.array(column.invaded)
    )
    return float(season_welfare(scenario, accounts[None]).sum())


def _column(scenario: Scenario, fees: Schedule) -> Column:
    season = next(seasons(scenario, fees))
    fewest, most = trip_bounds(scenario, season, Limits().caps(scenario))
    by_lake = (most, fewest, season.traffic.trips, season.charges.fees, season.after)
    most_trips, fewest_trips, trips, charged, invaded = (tuple(values.tolist()) for values in by_lake)
    closed, free, best = (forecast(scenario, s).welfare for s in (Schedule.of(scenario, CLOSED), None, fees))
    alpha = scenario.settings.choice.income_utility
    return Column(alpha, most_trips, fewest_trips, trips, charged, invaded, closed, free, best)


def _explain(scenarios: dict[str, Scenario], rebuilt: dict[str, Column]) -> dict[str, str]:
    low, middle, high = scenarios.values()
    printed = PUBLISHED["middle"]
    misprinted = middle.with_values({"choice.income_utility": printed.income_utility})
    with_home, without_home = (trips_over_draws(low, draw_home=drawn) for drawn in (True, False))
    alone = _trips(middle, (0, CLOSED))[0]
    by_formula = ", ".join(dollars(welfare_by_formula(scenarios[name], PUBLISHED[name])) for name in PUBLISHED)
    return {
        "The random draw": (
            f"The paper does not give its draw of the utilities Z, so ours is another. Over {DRAWS} fresh draws, a "
            f"lake's trips with no fee run from {with_home.min():.1f} to {with_home.max():.1f}; the paper has "
            f"{_both(PUBLISHED['low'].trips)}. Staying home must draw its Z too: with Z = 0 at home, a lake gets "
            f"about {without_home.mean():.0f} trips."
        ),
        "The middle α": (
            f"We read {printed.income_utility:g} as {rebuilt['middle'].income_utility:g}, which lies between the "
            f"other two. As printed, the published fees would leave {_both(_trips(misprinted, printed.fees))} trips."
        ),
        "The middle column": (
            f"It is not a fixed point of the method. Its fees give {_both(_trips(middle, printed.fees))} trips, not "
            f"{_both(printed.trips)}. Its upper bounds are near the {alone:.2f} trips that a lake gets when the other "
            f"is closed, yet it has both open. Undamped, the iteration swings between all open and all closed; we move "
            f"half-way each round, and it settles on {_both(rebuilt['middle'].trips)} trips. The published risk of "
            f"{printed.invaded[0]} is below the {_closed_risk(middle):.4f} of a lake with no boats at all."
        ),
        "The fees": (
            f"The method asks for no fee in the first column and no trips in the last, which takes an infinite fee. "
            f"The published fees come close to both: they give {_both(_trips(low, PUBLISHED['low'].fees))} trips, and "
            f"{_both(_trips(high, PUBLISHED['high'].fees))}."
        ),
        "Welfare": (
            f"The published values do not follow from the paper's formula, which at the table's own trips and risks "
            f"gives {by_formula}. With no trips α drops out of it, so welfare with both lakes closed must be the same "
            f"in every column. We tuned nothing to match."
        ),
    }


def _trips(scenario: Scenario, fees: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(forecast(scenario, Schedule.of(scenario, fees)).trips[0].tolist())


def _closed_risk(scenario: Scenario) -> float:
    return float(forecast(scenario, Schedule.of(scenario, CLOSED)).invaded.min())


def _both(values: tuple[float, ...]) -> str:
    return " and ".join(f"{value:.2f}" for value in values)


def _plain(column: Column) -> dict[str, Any]:
    """With a closure written as in a fee file, since JSON has no infinity."""
    return asdict(column) | {"fees": ["closed" if fee == CLOSED else fee for fee in column.fees]}
