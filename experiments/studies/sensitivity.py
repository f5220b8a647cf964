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
from abm.basics.progress import Progress, silent
from abm.basics.wording import counted, dollars
from abm.replicates.engine_choice import ENGINES, check_run
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.workers import as_workers
from abm.scenario import Scenario
from abm.scenario.ranges import Range
from experiments.studies.grid import WHOLE_KEYS, check_keys, is_table
from experiments.studies.idle_keys import idle_keys, refuse_idle_keys
from experiments.studies.policies import StudyPolicies
from experiments.studies.saved_points import Rows
from experiments.studies.scenarios import PointScenarios
from experiments.studies.sobol import INDICES, sobol_indices, sobol_points
from experiments.studies.study import WITHIN_LIMITS, Study, StudyResult, run_options, warn_of_limits
from policy.forecast.expected import forecast
from policy.named import Policy, PolicyLike, make_policy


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
    ranges: Mapping[str, Any] | None = None,
    policy: PolicyLike = "horizon",
    *,
    samples: int = 256,
    hold_fees: bool = False,
    refit: bool = True,
    out: str | Path | None = None,
    engine: str | None = None,
    replicates: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: Any = None,
    boater: type | None = None,
    command: str | None = None,
    progress: Progress = silent,
) -> Sensitivity:
    """Draw the keys independently from their ranges. With `out`, points are saved there and resumed."""
    own_ranges, pool = ranges is None, as_workers(workers)
    doubts = _own_ranges(scenario) if ranges is None else _check_ranges(scenario, ranges)
    options = _options(engine or ("agents" if boater else "expected"), replicates, precision, seed, boater)
    chosen = StudyPolicies.of(scenario, [policy], doubts, hold_fees=hold_fees)
    chosen = replace(chosen, optimized={}) if hold_fees else chosen
    if len(chosen.names) == 1:
        raise InputError("No fee has no gain to explain. Name another policy, or give a fee file.")
    if chosen.reacts and options["engine"] == "expected":
        raise InputError(
            "This policy reacts to what happens, so it has no forecast. Use the 'fast' or 'agents' engine."
        )
    scenarios = PointScenarios.of(scenario, doubts, [], follow_fit=refit, as_drawn=own_ranges)
    ends = {key: _ends(key, doubt) for key, doubt in doubts.items()}
    idle = idle_keys(scenarios, chosen, ends, own_boaters=boater is not None)
    if not own_ranges or idle.keys() == doubts.keys():
        refuse_idle_keys(idle)
    elif idle:
        for key, reason in idle.items():
            warnings.warn(f"The range of '{key}' is left out, as {reason}.", InputWarning, 2)
        doubts = {key: doubt for key, doubt in doubts.items() if key not in idle}
        scenarios = PointScenarios.of(scenario, doubts, [], follow_fit=refit, as_drawn=True)
    points = sobol_points(doubts, samples, options["seed"])
    design = {"ranges": [_as_saved(key, doubt) for key, doubt in doubts.items()], "samples": samples}
    found = Study("sensitivity", scenarios, chosen, options, _gain).run(points, design, out, command, pool, progress)
    result = Sensitivity(**found, ranges=doubts, policy=chosen.names[1])
    _warn_of_doubts(result.samples())
    warn_of_limits(result.samples().assign(policy=result.policy))
    return result


def _own_ranges(scenario: Scenario) -> dict[str, Range]:
    if not scenario.settings.ranges:
        raise InputError(
            f"There is nothing to vary, as '{scenario.name}' has no [ranges]. "
            "Add some, or give a key and its range, as with --vary spread.pickup=0.01:0.1."
        )
    return dict(scenario.settings.ranges)


def _check_ranges(scenario: Scenario, ranges: Mapping[str, Any]) -> dict[str, Range]:
    """One bad point spoils every index, so both ends of each range are tried first."""
    check_keys(scenario, ranges)
    doubts = {}
    for key, given in ranges.items():
        if is_table(key) or isinstance(scenario.settings.model_dump().get(key), str) or key == "spread.hazard":
            raise InputError(f"'{key}' is not a number, so it has no range. Sweep it instead.")
        doubts[key] = Range.of(key, given)
        for end in (doubts[key].low, doubts[key].high):
            scenario.with_values({key: int(end) if key in WHOLE_KEYS and end % 1 == 0 else end})
    return doubts


def _ends(key: str, doubt: Range) -> list[float]:
    return [round(end) if key in WHOLE_KEYS else end for end in (doubt.low, doubt.high)]


def _as_saved(key: str, doubt: Range) -> list[Any]:
    shape = [number for number in (doubt.mode, doubt.mean, doubt.sd) if number is not None]
    return [key, doubt.low, doubt.high, doubt.log, *shape]


def _options(engine: str, replicates: int | None, precision: float | None, seed: int, boater: Any) -> dict[str, Any]:
    if engine in ENGINES:
        return run_options(engine, replicates, precision, seed, boater)
    if engine != "expected":
        raise InputError(f"engine is '{engine}', but it must be 'expected', 'agents' or 'fast'.")
    if (replicates, precision, boater) != (None, None, None):
        raise InputError("The expected-value model has no replicates or boaters. Use the 'fast' or 'agents' engine.")
    check_run(None, None, seed)
    return {"engine": engine, "replicates": None, "precision": None, "seed": int(seed), "boater": None}


def _gain(study: Study, scenario: Scenario, policies: dict[str, Policy]) -> Rows:
    ((name, policy),) = policies.items()
    converged = policy.optimization and policy.optimization.converged
    if study.options["engine"] == "expected":
        predicted = forecast(scenario, policy.schedule).welfare - forecast(scenario).welfare
        return [{"policy": name, "gain": predicted, "converged": converged}]
    rules = {"none": make_policy(scenario, None).rule, "fees": policy.rule}
    none, fees = monte_carlo(scenario, rules, RunOptions(workers=1, **study.options)).values()
    gain = Estimate.of(fees.welfare_estimates - none.welfare_estimates)
    return [
        {"policy": name, "gain": gain.mean, "gain_se": gain.se, "converged": converged, "replicates": gain.replicates}
    ]


def _warn_of_doubts(samples: pd.DataFrame) -> None:
    gain, noise = samples["gain"], np.square(samples["gain_se"]).mean()
    if gain.nunique(dropna=False) == 1 and gain.notna().all():
        warnings.warn(f"The gain is {dollars(gain[0])} at every point, so it has no indices.", InputWarning, 3)
    elif noise > 0.1 * gain.var():
        message = "Sampling error is large beside the gain's variation, and may inflate the indices. Add replicates."
        warnings.warn(message, InputWarning, 3)
    if stuck := int((~samples["converged"].fillna(True)).sum()):
        warnings.warn(f"The optimizer did not converge at {counted(stuck, 'point')}.", InputWarning, 3)
