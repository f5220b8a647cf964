"""Which keys the fees' gain depends on, by Sobol indices."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.display import Summary
from abm.basics.errors import InputError, InputWarning
from abm.basics.wording import counted, dollars
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.ranges import Range
from experiments.studies.grid import WHOLE_KEYS, check_keys, is_table
from experiments.studies.idle_keys import refuse_unread_keys, unread_keys, warn_of_idle_keys
from experiments.studies.policies import StudyPolicies
from experiments.studies.saved_points import Rows
from experiments.studies.scenarios import PointScenarios
from experiments.studies.sobol import INDICES, sobol_indices, sobol_points
from experiments.studies.study import WITHIN_LIMITS, Study, StudyResult, warn_of_limits
from experiments.validation.exact_engine import run_policies
from policy.forecast.expected import forecast
from policy.planner import Policy
from policy.request import PolicyLike, Request


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(StudyResult):
    """A finished sensitivity study of one policy's gain over no fee."""

    ranges: dict[str, Range]
    policy: str

    def table(self) -> pd.DataFrame:
        """A row for each key: its share of the gain's variance alone (`first_order`) and with the others (`total`)."""
        return self._indices.copy()

    def samples(self) -> pd.DataFrame:
        """A row for each point, with the gain there."""
        rows = [(outcome.rows or [{}])[0] | self._row(number) for number, outcome in enumerate(self._outcomes, 1)]
        columns = ["point", *self.ranges, *self.followers, "gain", "gain_se", "converged", "replicates", "error"]
        columns += WITHIN_LIMITS
        kinds = {"gain": float, "gain_se": float, "converged": "boolean", "replicates": "Int64"}
        return pd.DataFrame([WITHIN_LIMITS | row for row in rows], columns=columns).astype(kinds)

    def to_dict(self) -> dict[str, Any]:
        gain = self.samples()["gain"]
        return super().to_dict() | {
            "policy": self.policy,
            "gain": {"mean": gain.mean(), "sd": gain.std(), "p05": gain.quantile(0.05), "p95": gain.quantile(0.95)},
            "indices": self.table().set_index("key").to_dict("index"),
        }

    def _summary(self) -> Summary:
        rows = self.table().sort_values("total", ascending=False)[["key", *INDICES]].to_dict("records")
        sentences = ["Each key's share of the gain's variance, alone and with the others.", *self.notes]
        return Summary(f"Sensitivity of {self.policy} in {self.scenario.name}", sentences, rows)

    @cached_property
    def _indices(self) -> pd.DataFrame:
        return sobol_indices(list(self.ranges), self.samples()["gain"].to_numpy(), self.seed)


def sensitivity(
    scenario: Scenario,
    given_ranges: Mapping[str, Any] | None,
    policy: PolicyLike,
    options: RunOptions,
    *,
    samples: int = 256,
    hold_fees: bool = False,
    refit: bool = True,
    out: str | Path | None = None,
    command: str | None = None,
) -> Sensitivity:
    """Draw the keys independently from their ranges. With no engine in the options, the gain is the forecast's."""
    ranges = _scenarios_ranges(scenario) if given_ranges is None else _check_ranges(scenario, given_ranges)
    chosen = StudyPolicies.of(scenario, [policy], ranges, hold_fees=hold_fees)
    chosen = replace(chosen, optimized={}) if hold_fees else chosen
    if len(chosen.names) == 1:
        raise InputError("No fee has no gain to explain. Name another policy, or give a fee file.")
    if chosen.reacts and options.engine is None:
        raise InputError(
            "This policy reacts to what happens, so it has no forecast. Use another engine, such as 'fast'."
        )
    scenarios = PointScenarios.of(scenario, ranges, [], follow_fit=refit, as_drawn=given_ranges is None)
    unread = unread_keys(ranges, scenarios, chosen)
    if given_ranges is not None or len(unread) == len(ranges):
        refuse_unread_keys(unread)
    for key, reason in unread.items():
        warnings.warn(f"The range of '{key}' is left out, as {reason}.", InputWarning, 2)
        del ranges[key]
    points = sobol_points(ranges, samples, options.seed)
    design = {"ranges": [_as_saved(key, span) for key, span in ranges.items()], "samples": samples}
    finished = Study("sensitivity", scenarios, chosen, options, _gain).run(points, design, out, command)
    result = Sensitivity(**finished, ranges=ranges, policy=chosen.names[1])
    _warn_of_noise(result.samples())
    warn_of_limits(result.samples().assign(policy=result.policy))
    if result.table()["total"].notna().all():
        warn_of_idle_keys(result)
    return result


def _scenarios_ranges(scenario: Scenario) -> dict[str, Range]:
    if not scenario.settings.ranges:
        raise InputError(
            f"There is nothing to vary, as '{scenario.name}' has no [ranges]. "
            "Add some, or name the keys to vary, each with its range."
        )
    return dict(scenario.settings.ranges)


def _check_ranges(scenario: Scenario, ranges: Mapping[str, Any]) -> dict[str, Range]:
    """One bad point spoils every index, so both ends of each range are tried first."""
    check_keys(scenario, ranges)
    checked = {}
    for key, given in ranges.items():
        if is_table(key) or isinstance(scenario.settings.model_dump().get(key), str) or key == "spread.hazard":
            raise InputError(f"'{key}' is not a number, so it has no range. Sweep it instead.")
        checked[key] = Range.of(key, given)
        for end in (checked[key].low, checked[key].high):
            scenario.with_values({key: int(end) if key in WHOLE_KEYS and end % 1 == 0 else end})
    return checked


def _as_saved(key: str, span: Range) -> list[Any]:
    shape = [number for number in (span.mode, span.mean, span.sd) if number is not None]
    return [key, span.low, span.high, span.log, *shape]


def _gain(study: Study, request: Request) -> Rows:
    scenario = request.scenario
    rules = {name: policy.rule for name, policy in request.policies.items() if isinstance(policy, Policy)}
    name, policy = list(request.policies.items())[-1]
    assert isinstance(policy, Policy)
    row = {"policy": name, "converged": policy.optimization and policy.optimization.converged}
    if request.options.engine is None:
        return [row | {"gain": forecast(scenario, policy.schedule).welfare - forecast(scenario).welfare}]
    no_fee, with_fees = run_policies(scenario, rules, request.options).values()
    gain = with_fees.less(no_fee)
    return [row | {"gain": gain.mean, "gain_se": gain.se, "replicates": gain.replicates}]


def _warn_of_noise(samples: pd.DataFrame) -> None:
    gain = samples["gain"]
    noise = np.square(samples["gain_se"]).mean()
    if gain.nunique(dropna=False) == 1 and gain.notna().all():
        warnings.warn(f"The gain is {dollars(gain[0])} at every point, so it has no indices.", InputWarning, 3)
    elif noise > 0.1 * gain.var():
        message = "Sampling error is large beside the gain's variation, and may inflate the indices. Add replicates."
        warnings.warn(message, InputWarning, 3)
    if stuck := int((~samples["converged"].fillna(True)).sum()):
        warnings.warn(f"The optimizer did not converge at {counted(stuck, 'point')}.", InputWarning, 3)
