"""No loss in simulation, on replicates that the search never saw."""

import pytest

import wakeline
from policy.optimizers import floors
from policy.optimizers.limits import Limits


@pytest.mark.parametrize(("is_corrected", "sign"), [(True, 1), (False, -1)])
@pytest.mark.slow
def test_no_loss_fees_lose_under_drift_only_if_the_floor_is_not_corrected(is_corrected, sign, monkeypatch):
    monkeypatch.setattr("policy.optimizers.objectives.EXPLORE_SECONDS", 0.0)
    if not is_corrected:
        monkeypatch.setattr(floors, "VERIFIED_MARGIN", -1e9)
    optimum = wakeline.optimize("region", limits=Limits(no_loss=True), workers=1)
    drift = wakeline.load("region", rival="drift")
    result = wakeline.validate(drift, optimum.schedule, engine="fast", replicates=20_000, seed=11, workers=1)
    assert sign * result.policies["fees"].gain.mean > 0
    assert optimum.rival_gains["boats"] > 15_000
