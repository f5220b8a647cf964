"""The game's challenges, whose optimizers run once for all the tests."""

import pytest

from tests.builders import build
from wakeline.classroom.challenge import catalogue

ODD_NAMES = ["<script>alert(1)</script>", "$x^$ {{1+1}}", "Mällé Lac"]


@pytest.fixture(scope="session")
def challenges():
    """`yours` is small enough to solve exactly, has inspectors, and has names that a page might misread."""
    changes = {"name": "<b>Odd</b>", "seasons": 3, "policy.inspection_cost": 2, "policy.inspection_budget": 24}
    lakes = {"id": ["a", "b", "constructor"], "name": ODD_NAMES, "homes": [2, 3, 5], "invaded": [1, 0, 0]}
    return catalogue(build(changes, lakes))


@pytest.fixture(scope="session")
def small(challenges):
    return challenges["yours"]
