"""Results that several test files draw. Each is computed once."""

import pytest

import wakeline
from tests.figures.samples import awkward_scenario, compare_quickly, counties_scenario, region_scenario


@pytest.fixture(scope="session")
def region():
    return compare_quickly(region_scenario(), ["horizon"], replicates=200)


@pytest.fixture(scope="session")
def counties():
    return compare_quickly(counties_scenario(), ["horizon", "horizon:tiers=2", "inspect:hours=200"], replicates=200)


@pytest.fixture(scope="session")
def awkward():
    """Awkward names, a lake with no place, and a policy with a closure, fees and inspections."""
    scenario = awkward_scenario()
    fees = [[wakeline.CLOSED, 4, 0, 0, 0], [30, 2, 1, 0, 0]]
    schedule = wakeline.Schedule.of(scenario, fees, inspect={"b": 0.25})
    return compare_quickly(scenario, {"<i>$p^$": schedule}, replicates=120)


@pytest.fixture(scope="session")
def awkward_folder(awkward, tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward") / "results"
    wakeline.save_results(awkward, folder, figure_formats=["svg", "pdf"])
    return folder
