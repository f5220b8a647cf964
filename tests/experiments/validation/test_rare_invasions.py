"""Nearly all of this case's damage lies in futures that a few thousand replicates never draw."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wakeline
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions

SCENARIO = Path(__file__).parent / "rare-invasion"


@pytest.fixture(scope="module")
def result():
    return wakeline.validate(SCENARIO, ["horizon", "two-tier-adaptive"], engine="fast", replicates=200, workers=1)


def coverage(result, seeds, engine="fast"):
    """By policy, the shares of runs whose intervals hold the exact welfare and the exact gain."""
    rules, hits = {name: own.policy.rule for name, own in result.policies.items()}, []
    for seed in seeds:
        runs = monte_carlo(
            result.scenario, rules, RunOptions(engine=engine, replicates=result.replicates, seed=seed, workers=1)
        )
        none = replace(result.policies["none"], simulation=runs["none"])
        judged = [replace(own, simulation=runs[name], baseline=none) for name, own in result.policies.items()]
        hits.append(
            [
                (
                    own.welfare.low <= own.exact <= own.welfare.high,
                    own.gain.low <= own.exact - none.exact <= own.gain.high,
                )
                for own in judged
            ]
        )
    return dict(zip(rules, np.mean(hits, axis=0), strict=True))


def test_a_fee_rule_that_averts_a_rare_disaster_is_not_called_worse(result):
    rule, none = result.policies["two-tier-adaptive"], result.policies["none"]
    assert rule.simulation.times_invaded[-1, -1] == 0
    assert rule.exact - none.exact > 100
    assert result.verdicts["two-tier-adaptive"].fees == "better"


def test_intervals_cover_the_truth_for_schedules_and_fee_rules(result):
    # With a true rate of 95%, 9 misses or more in 60 runs come 3 times in 1,000.
    for name, shares in coverage(result, range(60)).items():
        assert shares.min() >= 52 / 60, name
