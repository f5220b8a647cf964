"""Which engine runs, for how many replicates, in batches of what size."""

from collections.abc import Sequence

from abm.basics.errors import InputError
from abm.replicates.running_time import replicate_seconds
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule

ENGINES = ("agents", "fast")
MOST_REPLICATES = 100_000_000
# Seconds of one core. Two cores then take about a minute at the most, and half that for a default count.
AGENT_SECONDS, DEFAULT_SECONDS, DEFAULT_FAST_SECONDS = 120, 50, 200
DEFAULT_COUNTS = (10_000, 5000, 2000, 1000, 500, 200, 100, 50, 30)
FEWEST_DEFAULT_AGENT_REPLICATES = 200


def choose_engine(
    scenario: Scenario,
    rules: Sequence[FeeRule],
    engine: str | None,
    replicates: int | None,
    drawn: bool = False,
    sample: int | None = None,
) -> tuple[str, int]:
    """Fill in what the caller left open: the agents if they finish in about a minute, or else the fast engine."""
    check_run(engine, replicates)
    cost = {name: sum(replicate_seconds(scenario, rule, name, drawn, sample) for rule in rules) for name in ENGINES}
    if engine is None:
        engine = (
            "agents" if cost["agents"] * (replicates or FEWEST_DEFAULT_AGENT_REPLICATES) <= AGENT_SECONDS else "fast"
        )
    if replicates is None and engine == "agents":
        fewest = (
            FEWEST_DEFAULT_AGENT_REPLICATES if cost[engine] * FEWEST_DEFAULT_AGENT_REPLICATES <= AGENT_SECONDS else 30
        )
        replicates = max([fewest, *(count for count in DEFAULT_COUNTS if count * cost[engine] <= DEFAULT_SECONDS)])
    elif replicates is None:
        quick = [
            count for count in DEFAULT_COUNTS if count * cost[engine] <= (10 if count > 1000 else DEFAULT_FAST_SECONDS)
        ]
        replicates = max([30, *quick])
    return engine, replicates


def check_run(engine: str | None, replicates: int | None, seed: int = 0) -> None:
    if engine not in (None, *ENGINES):
        raise InputError(f"engine is '{engine}', but Monte Carlo needs 'agents' or 'fast'.")
    if replicates is not None and not (1 <= replicates <= MOST_REPLICATES and replicates % 1 == 0):
        raise InputError(f"replicates is {replicates}, but it must be a whole number from 1 to {MOST_REPLICATES:,}.")
    if seed < 0 or seed % 1:
        raise InputError(f"seed is {seed}, but it must be a whole number, 0 or more.")


def batch_size(scenario: Scenario, seconds_each: float, compiled: bool) -> int:
    """A power of two: enough replicates to outweigh the cost of handing them out, and few enough to share evenly."""
    # A fixed schedule passes over every origin and lake once a batch, so its batches must not shrink as those grow.
    size = 128 if compiled else 1
    while size < 2048 and 2 * size * seconds_each <= 0.3 and 2 * size * scenario.lake_count <= 1_200_000:
        size *= 2
    return size
