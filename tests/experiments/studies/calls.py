"""Studies with their options spelled out, and without the front door's plots and its warning of failed points."""

from abm.replicates.options import RunOptions
from experiments.studies import sensitivity as sensitivities
from experiments.studies import sweep as sweeps


def sweep(scenario, grid, policies=("horizon",), **given):
    return sweeps.sweep(scenario, grid, policies, RunOptions.among(given), **_own(given))


def sensitivity(scenario, ranges=None, policy="horizon", **given):
    return sensitivities.sensitivity(scenario, ranges, policy, RunOptions.among(given), **_own(given))


def _own(given):
    return {name: value for name, value in given.items() if not hasattr(RunOptions, name)}
