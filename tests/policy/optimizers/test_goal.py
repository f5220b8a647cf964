"""Sharing a goal's passes between searches changes no result."""

from dataclasses import replace

import numpy as np
import pytest

from policy.forecast.expected import forecast
from policy.optimizers import goal as goals
from tests.builders import random_scenario, random_schedule


@pytest.fixture
def goal():
    scenario = random_scenario(3)
    rivals = [scenario.with_values({"spread.pickup": pickup}) for pickup in (0.1, 0.5, 0.9)]
    return goals.Goal(tuple(rivals), np.array([0.3, 0.0, 0.7]))


def test_a_schedule_is_forecast_once_and_never_taken_for_another(goal, monkeypatch):
    first, second = (random_schedule(goal.rivals[0], seed) for seed in (0, 1))
    passes = []
    monkeypatch.setattr(goals, "forecast", lambda *given: passes.append(given) or forecast(*given))
    reweighed = replace(goal, weights=np.ones(3))
    reordered = replace(goal, rivals=goal.rivals[::-1])
    for asker, schedule in [(goal, first), (reweighed, first), (reordered, first), (reordered, second)]:
        assert asker.welfares(schedule).tolist() == [forecast(rival, schedule).welfare for rival in asker.rivals]
    assert len(passes) == 9
