"""What a class can choose: the scenario, the policy and the main parameters."""

from dataclasses import dataclass
from functools import cached_property

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.replicates.engine_choice import replicate_seconds
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule
from experiments.examples import EXAMPLES, load
from policy.named import make_policy

MANAGER = "manager"
OPTIMIZER = "horizon"  # the policy that a manager plays against
POLICIES = {
    "none": "No fee",
    MANAGER: "Play the manager",
    "horizon": "The optimizer (horizon)",
    "paper": "The paper's method",
    "flat": "The best flat fee",
    "two-tier-adaptive": "Two tiers: invaded, clean",
    "adaptive": "Plan again each season",
    "stochastic": "Optimized for luck (slow)",
    "inspect-and-fees": "Fees and inspections",
}
MOST_LAKES, MOST_BOATERS, MOST_SECONDS_A_SEASON = 500, 50_000, 3.0


@dataclass(frozen=True)
class Parameter:
    key: str
    label: str
    unit: str = ""
    usual_top: float = 1.0  # where its slider ends, if the scenario's own value is zero

    def slider_range(self, scenario: Scenario) -> tuple[float, float, float]:
        """The lowest value, the highest and the step. The scenario's own value is always one of the stops."""
        own = float(scenario.settings.value(self.key))
        if own == 0:
            return 0.0, self.usual_top, self.usual_top / 20
        step = float(f"{abs(own) / 10:.12g}")
        top = min(4 * abs(own), 1.0) if self.key == "spread.pickup" else 4 * abs(own)
        return (step if self.key == "choice.income_utility" else min(0.0, 4 * own)), top, step


PARAMETERS = (
    Parameter("spread.pickup", "Chance a boat picks it up"),
    Parameter("spread.pressure_weight", "Danger of each arrival"),
    Parameter("choice.invasion_aversion", "Dislike of invaded lakes"),
    Parameter("choice.income_utility", "Sensitivity to cost"),
    Parameter("damages.per_home", "Damage a home, each season", "$", 200.0),
)


@dataclass(frozen=True)
class Setup:
    """All that decides a run."""

    base: Scenario
    policy: str = "none"
    changes: tuple[tuple[str, float], ...] = ()
    seed: int = 0

    @cached_property
    def scenario(self) -> Scenario:
        return self.base.with_values(dict(self.changes)) if self.changes else self.base

    def work_out_rule(self, progress: Progress = silent) -> FeeRule:
        """The policy's fee rule, or the optimizer's when a manager plays. It does not depend on the seed."""
        name = OPTIMIZER if self.policy == MANAGER else self.policy
        return make_policy(self.scenario, name, workers=1, progress=progress).rule


def policies_for(scenario: Scenario) -> dict[str, str]:
    """The policies that this scenario has the settings for, with their labels."""
    limits = scenario.settings.policy
    can_inspect = limits.inspection_cost and limits.inspection_budget is not None
    return {name: label for name, label in POLICIES.items() if can_inspect or not name.startswith("inspect")}


def scenario_menu(first: Scenario) -> dict[str, Scenario]:
    """The scenario to start with, then the other built-in ones, by label."""
    examples = {name: load(name) for name in EXAMPLES}
    label = next((name for name, example in examples.items() if example.fingerprint == first.fingerprint), None)
    label = label or (f"{first.name} (yours)" if first.name in examples else first.name)
    return {label: first} | {name: example for name, example in examples.items() if name != label}


def check_size(scenario: Scenario) -> None:
    seconds = replicate_seconds(scenario, Schedule.of(scenario), "agents") / scenario.seasons
    if scenario.lake_count > MOST_LAKES or scenario.boaters.sum() > MOST_BOATERS or seconds > MOST_SECONDS_A_SEASON:
        raise InputError(
            f"{scenario.name} is too large to watch boat by boat: {scenario.size_in_words} of {scenario.days:,} days. "
            f"The app takes up to {MOST_LAKES} lakes and {MOST_BOATERS:,} boaters, and fewer if seasons are long. "
            "Cut it down, or use 'wakeline run', which takes any size."
        )
