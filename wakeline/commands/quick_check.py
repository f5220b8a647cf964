"""The simulated gain that `optimize` and `explain` lead with, where the forecast alone would promise too much."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from abm.basics.wording import dollars
from abm.replicates.estimates import Estimate, with_margin
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.optimizers.optimization import Optimization
from policy.optimizers.rehearsal import CHECK, Rehearsal, is_lumpy


@dataclass(frozen=True)
class QuickCheck:
    gain: Estimate
    by_rival: dict[str, Estimate]

    @classmethod
    def of(
        cls, weights: dict[Scenario, float], schedule: Schedule, options: RunOptions, rivals: Sequence[str] = ()
    ) -> "QuickCheck | None":
        """None where the forecast is about right. `rivals` names the first of the weighted versions."""
        if not any(map(is_lumpy, weights)):
            return None
        gains = Rehearsal.quick(weights, schedule, options, CHECK).gains(schedule)
        return cls(gains.mean, dict(zip(rivals, gains.by_version, strict=False)))

    @classmethod
    def of_optimum(cls, optimum: Optimization, options: RunOptions) -> "QuickCheck | None":
        """By the optimum's own measure: the rivals' weighted mean for `robust`, and else the scenario as written."""
        if optimum.checks:
            return cls(optimum.checks["gain"], {})
        scenario = optimum.scenario
        rivals = list(optimum.rival_gains or ())
        weights = {scenario.rival(name): scenario.rival_weights[name] for name in rivals}
        if optimum.method != "robust" or not rivals:
            weights = dict.fromkeys(weights, 0.0) | {scenario: 1.0}
        return cls.of(weights, optimum.schedule, options, rivals)

    def beside(self, forecast_gain: float) -> str:
        return (
            f"In {self.gain.replicates:,} simulated futures the gain is {with_margin(self.gain, signed=True)}. "
            f"The forecast says {dollars(forecast_gain, signed=True)}, but it follows averages alone."
        )

    def to_dict(self) -> dict[str, Any]:
        record = {"simulated_gain": self.gain.to_dict() | {"replicates": self.gain.replicates}}
        by_rival = {name: gain.to_dict() for name, gain in self.by_rival.items()}
        return record | ({"simulated_rival_gains": by_rival} if by_rival else {})
