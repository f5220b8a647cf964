"""The dynamic program of small scenarios."""

import numpy as np
import pytest

import wakeline
from policy.request import settle_one
from tests.builders import build


def test_dynamic_programming_charges_for_the_state_that_it_sees_and_only_where_it_may():
    lakes = {"id": ["a", "b"], "homes": [2, 9], "can_charge": [1, 0]}
    unsure, sure = (build({"seasons": 1}, lakes | {"invaded": [chance, 0]}) for chance in (0.5, 1))
    fees = settle_one(unsure, "adaptive")[1].rule(1, np.array([True, False]))
    assert fees == pytest.approx(wakeline.optimize(sure, "stochastic").schedule.fees[0], rel=1e-3)
    assert fees[0] > 0 == fees[1]
