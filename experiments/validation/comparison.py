"""Several policies on the same luck, each beside its forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.basics.wording import counted, dollars
from abm.replicates.engine_choice import check_run
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.workers import as_workers, one_blas_thread
from abm.scenario import Scenario
from experiments.validation.validation import Validation
from experiments.validation.verdicts import UNDECIDED, Verdict, interval, judge
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.named import Policy, PolicyLike, is_named, make_policy, parse_policy
from policy.optimizers.optimization import Optimization
from policy.optimizers.stochastic import exact_is_affordable

DEFAULT_POLICIES = ("none", "paper", "horizon")
Policies = Mapping[str, PolicyLike | Policy] | Sequence[PolicyLike]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The first policy is always `none`. Gains are over it, replicate by replicate."""

    scenario: Scenario
    engine: str
    seed: int
    replicates: int
    policies: dict[str, Validation]
    options: dict[str, Any] = field(default_factory=dict)  # `boater` and `draw_parameters`, where they were given

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        return {name: judge(result) for name, result in self.policies.items()}

    @property
    def best(self) -> str:
        """The policy with the highest realized mean among those shown to beat no fee, or else `none`."""
        winners = [name for name, verdict in self.verdicts.items() if verdict.fees == "better"]
        return max(winners, key=lambda name: self.policies[name].gain.mean, default="none")

    def difference(self, name: str, other: str) -> Estimate:
        """One policy's welfare less another's, paired."""
        return Estimate.of(self.policies[name].gains - self.policies[other].gains)

    def headline(self) -> str:
        """The answer: which policy, what it gains, and how sure that is."""
        best, result = self.best, self.policies[self.best]
        if best == "none":
            if any(verdict.fees == UNDECIDED for verdict in self.verdicts.values()):
                return f"No policy is shown to beat no fee: {counted(self.replicates, 'replicate')} cannot tell."
            return "No fee does best: none of these policies beats it."
        saved = result.lakes_saved.mean
        answer = (
            f"Best policy: {best}. It gains {dollars(result.gain.mean)} over no fee ({interval(result.gain)}), with "
            f"{abs(saved):,.1f} {'fewer' if saved >= 0 else 'more'} lakes invaded after "
            f"{counted(self.scenario.seasons, 'season')}."
        )
        leads = {name: self.difference(best, name) for name in self.policies if name not in (best, "none")}
        rivals = [name for name, lead in leads.items() if lead.mean <= lead.margin(len(self.policies))]
        return f"{answer} These replicates cannot tell it from {' or '.join(rivals)}." if rivals else answer

    def summary(self) -> str:
        """The headline and every policy's verdict."""
        lines = [f"{name}: {' '.join(verdict.sentences)}" for name, verdict in self.verdicts.items()]
        return "\n".join([self.headline(), *lines])

    def table(self) -> pd.DataFrame:
        """A row for each policy. `_low` and `_high` bound a mean's 95% interval; `_p05` and `_p95` are outcomes."""
        return pd.DataFrame([self._row(name, result) for name, result in self.policies.items()])

    def lakes(self) -> pd.DataFrame:
        """A row for each policy and lake, at the end of the last season."""
        return _stacked({name: result.lakes() for name, result in self.policies.items()})

    def seasons(self) -> pd.DataFrame:
        """A row for each policy and season."""
        frames = {}
        for name, result in self.policies.items():
            predicted = result.forecast.invaded.sum(axis=1) if result.forecast else np.nan
            frames[name] = result.simulation.seasons().assign(forecast_lakes_invaded=predicted)
        return _stacked(frames)

    def differences(self) -> pd.DataFrame:
        """A row for each pair of policies: the mean of `policy` less `versus`, with its 95% interval."""
        pairs = combinations(self.policies, 2)
        rows = [{"policy": b, "versus": a, **self.difference(b, a).to_dict()} for a, b in pairs]
        return pd.DataFrame(rows, columns=["policy", "versus", "mean", "se", "low", "high"])

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            "engine": self.engine,
            "seed": self.seed,
            "replicates": self.replicates,
            "assumed": list(self.scenario.settings.assumed),
            "best": self.best,
            "headline": self.headline(),
            "policies": {name: self._details(name, result) for name, result in self.policies.items()},
            "differences": self.differences().to_dict("records"),
        }

    def _row(self, name: str, result: Validation) -> dict[str, Any]:
        run, row = result.simulation, dict[str, Any](policy=name)
        for column, values, predicted in (
            ("welfare", run.welfare_by_replicate, result.forecast and result.forecast.welfare),
            ("gain", result.gains, result.forecast_gain),
            ("lakes_invaded", run.invaded_by_replicate, result.forecast and result.forecast.invaded[-1].sum()),
        ):
            estimate, (p05, p95) = Estimate.of(values), np.quantile(values, [0.05, 0.95])
            row |= {f"forecast_{column}": np.nan if predicted is None else predicted, column: estimate.mean}
            parts = {"se": estimate.se, "low": estimate.low, "high": estimate.high, "p05": p05, "p95": p95}
            row |= {f"{column}_{part}": value for part, value in parts.items()}
        return row | {"versus_no_fee": self.verdicts[name].fees, "forecast_verdict": self.verdicts[name].forecast}

    def _details(self, name: str, result: Validation) -> dict[str, Any]:
        run, gap, found = result.simulation, result.gap, result.policy.optimization
        quantiles = dict(
            zip(("p05", "p50", "p95"), np.quantile(run.welfare_by_replicate, [0.05, 0.5, 0.95]), strict=True)
        )
        return {
            "forecast": result.forecast and result.forecast.welfare,
            "realized": run.welfare.to_dict() | quantiles,
            "exact": result.exact,
            "forecast_gain": result.forecast_gain,
            "gain": result.gain.to_dict(),
            "forecast_lakes_invaded": result.forecast and result.forecast.invaded[-1].sum(),
            "lakes_invaded": run.lakes_invaded.to_dict(),
            "gap": gap
            and {
                "from_counts": gap.from_counts,
                "from_states": gap.from_states.to_dict(),
                "lakes": result.lakes_that_matter(10).drop(columns=["differs", "first_fee"]).to_dict("records"),
            },
            "verdict": asdict(self.verdicts[name]),
            "optimization": found and found.to_dict(),
        }


def compare(
    scenario: Scenario, policies: Policies = DEFAULT_POLICIES, *, progress: Progress = silent, **options: Any
) -> Comparison:
    """Optimize the named policies, then simulate them all beside no fee. `options` are those of `monte_carlo`."""
    seed, workers = options.get("seed", 0), as_workers(options.get("workers"))
    check_run(options.get("engine"), options.get("replicates"), seed)
    given = named_policies(policies)
    # Mistakes surface before any long work: names are parsed, and files are read, first.
    for policy in filter(is_named, given.values()):
        parse_policy(scenario, str(policy))
    made = {
        name: make_policy(scenario, given[name], seed=seed, workers=workers, progress=progress)
        for name in sorted(given, key=lambda name: is_named(given[name]))
    }
    runs = monte_carlo(scenario, {name: made[name].rule for name in given}, progress=progress, **options)
    special = {key: options[key] for key in ("boater", "draw_parameters") if options.get(key)}
    solvable, results = not special and exact_is_affordable(scenario), dict[str, Validation]()
    acting = max(sum(not policy.does_nothing for policy in made.values()), 1)
    with one_blas_thread():
        for name, run in runs.items():
            policy, baseline = made[name], results.get("none")
            predicted = forecast(scenario, policy.schedule) if policy.schedule else None
            exact = solve_exactly(scenario, policy.rule).welfare if solvable else None
            results[name] = Validation(name, policy, run, predicted, exact, baseline, acting)
    return Comparison(scenario, runs["none"].engine, runs["none"].seed, runs["none"].replicates, results, special)


def named_policies(policies: Policies | PolicyLike) -> dict[str, PolicyLike | Policy]:
    """The policies by name, with `none` first."""
    if isinstance(policies, Mapping):
        if not isinstance(none := policies.get("none"), str | None) or none not in (None, "none"):
            raise InputError("The name 'none' is kept for no fee. Give that policy another name.")
        return {"none": None, **policies}
    named: dict[str, PolicyLike | Policy] = {"none": None}
    for policy in policies if isinstance(policies, list | tuple) else [policies]:
        if policy is None or (isinstance(policy, str) and (policy == "none" or (is_named(policy) and policy in named))):
            continue
        name = stem = _name(policy)
        while name in named:
            name = f"{stem}-{len(named)}" if name == stem else f"{name}+"
        named[name] = policy
    return named


def _name(policy: object) -> str:
    if isinstance(policy, str | Path):
        return str(policy) if is_named(policy) else Path(policy).stem
    return policy.method if isinstance(policy, Optimization) else getattr(policy, "__name__", "fees").strip("<>")


def _stacked(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, names=["policy"]).reset_index("policy").reset_index(drop=True)
