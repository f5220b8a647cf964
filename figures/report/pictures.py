"""Which figures a results folder gets, and what the report says under each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.scenario.uncertainty import valid_track_record
from experiments.validation.comparison import Comparison
from figures.basemap import map_size
from figures.choices import gain_by_budget, gain_by_rival
from figures.convergence import convergence
from figures.fee_plots import fee_map, fees_over_time, inspection_map
from figures.networks import invasion_tree, traffic_network
from figures.outcome_plots import forecast_against_realized, gain_distribution, lakes_over_time
from figures.panels import side_by_side
from figures.risk_maps import at_stake_map, risk_change_map, risk_map
from figures.selection import SameLuck, acting, focus, inspecting, own_case, search_behind

MOST_PANELS = 3  # of more policies, only the featured and the best get a panel
FOR_ALL_RIVALS = (
    "brief-map",
    "move-distances",
    "rivals",
    "track-record",
    "convergence",
    "fee-map",
    "fees-over-time",
    "inspections",
)
# The maps are left out of the report, whose own map shows the same.
CAPTIONS = {
    "lakes-over-time": "The bands show how far single futures stray from their mean, and dashes the forecast.",
    "gain": "Each future runs with and without the policy on the same luck. The difference is its gain.",
    "fees-over-time": "Unless damage after the last season is counted, optimized fees tend to fall as it nears.",
    "rivals": "Each bar is a mean gain, with any 95% interval. A bar to the left of zero is a loss.",
    "budget": (
        "Each point is a plan of its own, with inspections alone and no regard to rivals, so it may differ from the "
        "roster. The usual ranking staffs the lakes with the most risky boats first."
    ),
    "track-record": "The count of newly invaded lakes after each cut, beside the forecast and its 90% range.",
    "move-distances": "Inspected boats by the distance from their previous lake. The line is the fitted model.",
    "forecast-vs-realized": (
        "Each point is a lake, after the last season. Above the line, it is invaded more often than forecast. "
        "“Far off” is a gap beyond chance that is large enough to matter."
    ),
    "convergence": (
        "Welfare as each search measures it. A search tries some worse fees, and may start afresh several times. "
        "The paper's method looks for fees that settle, which need not be its best pass."
    ),
    "traffic": (
        "Boats expected to launch at one lake and next at another, soon enough to carry the species: "
        "in the first season, with no policy."
    ),
    "invasion-tree": "A typical future, with no policy. A lake hangs from its source.",
}


@dataclass(frozen=True)
class Picture:
    name: str
    draw: Callable[[], Figure | Axes]
    footnote: str = ""


def pictures(comparison: Comparison, luck: SameLuck) -> list[Picture]:
    """The figures that these results have something to show in."""
    results = comparison.policies
    policy = luck.policy
    active = acting(comparison)
    if len(active) > MOST_PANELS:
        active = [name for name in active if name in (policy, comparison.best)]
    distinct = ["none", *active]
    forecast = [name for name in distinct if results[name].forecast]
    optimized = [name for name in (active or results) if results[name].policy.optimization]
    panels = partial(side_by_side, comparison=comparison)
    fees = comparison if results[policy].policy.schedule else luck.runs[policy]
    size = map_size(comparison.scenario, within=focus(comparison))
    fit = comparison.scenario.settings.fit.result
    chosen: dict[str, Callable[[], Figure | Axes]] = {
        "spread-map": lambda: panels(risk_map, policies=list(luck.runs), size=size),
        "lakes-over-time": lambda: panels(lakes_over_time, policies=distinct, size=_size(distinct)),
        "forecast-vs-realized": lambda: panels(
            forecast_against_realized, policies=forecast, size=(_size(forecast)[0], 4.6)
        ),
        "invasion-tree": lambda: invasion_tree(luck.runs["none"]),
        "brief-map": lambda: at_stake_map(comparison),
        "traffic": lambda: traffic_network(comparison),
    }
    if active:
        chosen["risk-change"] = lambda: risk_change_map(comparison, policy)
        chosen["gain"] = lambda: panels(gain_distribution, policies=active, size=_size(active), same_x=True)
    if luck.runs[policy].fees.any():
        chosen["fee-map"] = lambda: fee_map(fees, policy)
        chosen["fees-over-time"] = lambda: fees_over_time(fees, policy)
    if staffed := inspecting(comparison):
        chosen["inspections"] = lambda: inspection_map(comparison, staffed)
        if search_behind(comparison, staffed):
            chosen["budget"] = lambda: gain_by_budget(comparison, staffed)
    if comparison.rivals and active:
        chosen["rivals"] = lambda: gain_by_rival(comparison)
    if fit and valid_track_record(comparison.scenario.settings):
        from figures.calibration import track_record_counts  # the fit's modules are slow to import

        chosen["track-record"] = lambda: track_record_counts(fit.track_record)
    if fit and fit.distances:
        from figures.calibration import move_distances

        chosen["move-distances"] = lambda: move_distances(fit.distances)
    if optimized:
        chosen["convergence"] = lambda: panels(convergence, policies=optimized, size=(_size(optimized)[0], 3.4))
    case = own_case(comparison)
    note = case and f"{case[0].upper()}{case[1:]}"
    return [Picture(name, draw, "" if name in FOR_ALL_RIVALS else note) for name, draw in chosen.items()]


def _size(policies: list[str]) -> tuple[float, float]:
    return (6.4, 4.4) if len(policies) in (1, 2, 4) else (4.8, 3.9)
