"""Figures, from `from wakeline import plots`. Each draws on `ax`, or on a new figure, and returns the `Axes`."""

from figures.animation import save_animation
from figures.calibration import hindcast_calibration, hindcast_counts
from figures.choices import gain_by_budget, gain_by_rival
from figures.convergence import convergence
from figures.exports import write_geojson, write_graphml
from figures.fee_plots import fee_map, fees_over_time, inspection_map
from figures.networks import invasion_tree, traffic_network
from figures.outcome_plots import forecast_against_realized, gain_distribution, lakes_over_time
from figures.own_runs import gain_bars, measure_over_time
from figures.panels import side_by_side
from figures.risk_maps import risk_change_map, risk_map
from figures.studies import sensitivity_bars, sweep_curves
from figures.style import save_figure
from wakeline.watching import replay

__all__ = [
    "convergence",
    "fee_map",
    "fees_over_time",
    "forecast_against_realized",
    "gain_bars",
    "gain_by_budget",
    "gain_by_rival",
    "gain_distribution",
    "hindcast_calibration",
    "hindcast_counts",
    "inspection_map",
    "invasion_tree",
    "lakes_over_time",
    "measure_over_time",
    "replay",
    "risk_change_map",
    "risk_map",
    "save_animation",
    "save_figure",
    "sensitivity_bars",
    "side_by_side",
    "sweep_curves",
    "traffic_network",
    "write_geojson",
    "write_graphml",
]
