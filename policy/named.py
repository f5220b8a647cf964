"""The older way in to policies by name, for callers that have yet to move to `policy.request`."""

from typing import Any

from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from policy.planner import Planner
from policy.planner import Policy as Policy
from policy.request import PolicyLike as PolicyLike
from policy.request import as_policy
from policy.specs import PolicySpec
from policy.specs import is_named as is_named


def make_policy(scenario: Scenario, given: PolicyLike, limits: Any = None, **options: Any) -> Policy:
    return Planner(scenario, RunOptions(**options)).make(as_policy(scenario, given, limits))


def parse_policy(scenario: Scenario, text: str) -> tuple[str, str, Any]:
    spec = PolicySpec.parse(text, scenario)
    spec.check(scenario)
    return text, spec.kind.method, spec.limits
