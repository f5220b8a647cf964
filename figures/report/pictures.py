"""Which figures a results folder gets, and what the report says under each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.validation.comparison import Comparison
from figures.basemap import map_size
from figures.convergence import convergence
from figures.fee_plots import fee_map, fees_over_time, inspection_map
from figures.networks import invasion_tree, traffic_network
from figures.outcome_plots import forecast_against_realized, gain_distribution, lakes_over_time
from figures.panels import side_by_side
from figures.risk_maps import risk_change_map, risk_map
from figures.selection import SameLuck, acting

CAPTIONS = {
    "spread-map": "The share of replicates in which each lake ends up invaded.",
    "lakes-over-time": "The bands show how far single replicates stray from their mean, and dashes the forecast.",
    "risk-change": "Blue lakes are safer with the policy, and orange ones less safe. Small changes may be chance.",
    "gain": "Each replicate runs with and without the policy on the same luck. The difference is its gain.",
    "fee-map": "What a boater pays to launch at each lake.",
    "fees-over-time": "The model counts no harm after the last season, so optimized fees tend to fall as it nears.",
    "inspections": "Where the policy inspects boats.",
    "forecast-vs-realized": (
        "Each point is a lake, after the last season. Above the line, it is invaded more often than forecast. "
        "“Beyond chance” allows for the number of lakes tested."
    ),
    "convergence": (
        "Welfare as each search measures it. A search tries some worse fees, and may start afresh several times. "
        "The paper's method looks for fees that settle, which need not be its best pass."
    ),
    "traffic": (
        "Boats expected to launch at one lake and next at another, soon enough to carry the species: "
        "in the first season, with no fee."
    ),
    "invasion-tree": "The replicate that the animation shows, with no fee. A lake hangs from its source.",
}


@dataclass(frozen=True)
class Picture:
    name: str
    draw: Callable[[], Figure | Axes]


def pictures(comparison: Comparison, luck: SameLuck) -> list[Picture]:
    """The figures that these results have something to show in."""
    results, policy, active = comparison.policies, luck.policy, acting(comparison)
    distinct, schedule = ["none", *active], results[policy].policy.schedule
    forecast = [name for name in distinct if results[name].forecast]
    optimized = [name for name, result in results.items() if result.policy.optimization]
    panels, fees = partial(side_by_side, comparison=comparison), comparison if schedule else luck.runs[policy]
    chosen: dict[str, Callable[[], Figure | Axes]] = {
        "spread-map": lambda: panels(risk_map, policies=list(luck.runs), size=map_size(comparison.scenario)),
        "lakes-over-time": lambda: panels(lakes_over_time, policies=distinct, size=_size(distinct)),
        "forecast-vs-realized": lambda: panels(
            forecast_against_realized, policies=forecast, size=(_size(forecast)[0], 4.6)
        ),
        "traffic": lambda: traffic_network(comparison),
        "invasion-tree": lambda: invasion_tree(luck.runs["none"]),
    }
    if active:
        chosen["risk-change"] = lambda: risk_change_map(comparison, policy)
        chosen["gain"] = lambda: panels(gain_distribution, policies=active, size=_size(active), same_x=True)
    if luck.runs[policy].fees.any():
        chosen["fee-map"] = lambda: fee_map(fees, policy)
        chosen["fees-over-time"] = lambda: fees_over_time(fees, policy)
    if schedule and schedule.inspect.any():
        chosen["inspections"] = lambda: inspection_map(comparison, policy)
    if optimized:
        chosen["convergence"] = lambda: panels(convergence, policies=optimized, size=(_size(optimized)[0], 3.4))
    return [Picture(name, draw) for name, draw in chosen.items()]


def _size(policies: list[str]) -> tuple[float, float]:
    return (6.4, 4.4) if len(policies) in (1, 2, 4) else (4.4, 3.9)
