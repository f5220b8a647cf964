"""Keys that change nothing. A study of one would show a flat line, which reads as a finding."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping

from abm.basics.errors import InputError, InputWarning
from experiments.studies.policies import StudyPolicies
from experiments.studies.scenarios import PointScenarios
from experiments.studies.study import StudyResult

LABELS = ("name", "units", "start_year", "tables.outlines", "tables.boundaries")
FOR_INSPECTIONS = ("policy.inspect", "policy.ramp_hours", "policy.least_shift", "policy.boats_per_hour")


def unread_keys(keys: Iterable[str], scenarios: PointScenarios, policies: StudyPolicies) -> dict[str, str]:
    """The keys that nothing in a study will read, each with the reason."""
    reasons = {}
    for key in keys:
        if key in LABELS:
            reasons[key] = "it affects only how results are shown"
        elif key.startswith(("fit.", "tables.moves")) and key not in scenarios.refit_for:
            why = "this study does not refit" if scenarios.base.settings.fit.result else "the scenario was never fitted"
            reasons[key] = f"only a fit reads it, and {why}"
        elif key.startswith(FOR_INSPECTIONS) and not policies.may_inspect:
            reasons[key] = "none of the policies inspects boats"
        elif key in ("policy.max_fee", "policy.inspection_budget") and not policies.optimized:
            reasons[key] = "it limits an optimizer, and no policy is optimized at each point"
        elif key.startswith("rivals.") and not policies.weighs_rivals:
            reasons[key] = "only the robust policies read it, and none is optimized at each point"
    return reasons


def refuse_unread_keys(reasons: Mapping[str, str]) -> None:
    for key, reason in reasons.items():
        raise InputError(f"Varying '{key}' would change nothing, as {reason}. Leave it out, or vary another key.")


def warn_of_idle_keys(result: StudyResult) -> None:
    """All points meet the same luck, so those that differ only in an idle key have exactly the same rows."""
    for key in result.points[0]:
        by_other_values = defaultdict(list)
        for point, outcome in zip(result.points, result._outcomes, strict=True):
            if outcome.rows:
                by_other_values[repr(point | {key: None})].append((point[key], outcome.rows))
        pairs = [(group[0], later) for group in by_other_values.values() for later in group if later[0] != group[0][0]]
        if pairs and all(first[1] == later[1] for first, later in pairs):
            warnings.warn(f"Varying '{key}' changed nothing: every result is the same at its values.", InputWarning, 4)
