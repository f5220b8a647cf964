"""Facts about a search and its plan that a reader should hear of. Each is put into words here, and only here."""

from dataclasses import dataclass

from abm.basics.arrays import Floats
from abm.basics.wording import counted
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.costs import staffed_hours
from policy.optimizers.limits import Limits

# A season that uses less than this share of its hours is worth a remark.
NEARLY_ALL_HOURS = 0.95


@dataclass(frozen=True)
class Converged:
    iterations: int

    def __str__(self) -> str:
        return f"Converged in {counted(self.iterations, 'iteration')}."


@dataclass(frozen=True)
class NotConverged:
    iterations: int
    cycling: bool

    def __str__(self) -> str:
        cause = ": it kept cycling, however damped" if self.cycling else ""
        return f"Did not converge in {self.iterations:,} iterations{cause}. These are the best fees found."


@dataclass(frozen=True)
class StoppedEarly:
    """One of the two is set: the one that the search met."""

    max_iterations: int | None = None
    time_limit: float | None = None

    def __str__(self) -> str:
        limit = (
            f"time limit of {self.time_limit:g} s" if self.time_limit else f"limit of {self.max_iterations} iterations"
        )
        return f"Stopped early, at the {limit}. These are the best fees found so far."


@dataclass(frozen=True)
class NoRivalsToWeigh:
    def __str__(self) -> str:
        return "There are no rivals to weigh, so only one set of values counts."


@dataclass(frozen=True)
class ShareKept:
    share: float  # of the gain with no limit on fees
    in_one_place: bool

    def __str__(self) -> str:
        lakes = "any lake there" if self.in_one_place else "any lake"
        return f"These fees keep {self.share:.1%} of the gain from any fee at {lakes}."


@dataclass(frozen=True, eq=False)
class UnusedHours:
    offered: float
    used: Floats  # by season
    least_shift: float
    wage: float
    no_loss: bool

    def __str__(self) -> str:
        if self.offered < self.least_shift:
            return (
                f"The least shift is {self.least_shift:g} hours, which is more than there are. "
                "Set policy.least_shift to shorten it."
            )
        saving = "save under some rival" if self.no_loss else "save"
        advice = " If the hours are already paid for, set the inspectors' wage to 0." if self.wage else ""
        return (
            f"It uses {self.used[0]:,.0f} of its {counted(self.offered, 'hour')} in the first season, and "
            f"{self.used.mean():,.0f} in an average one. More would cost more than they {saving}, or the limits leave "
            f"no place for them.{advice}"
        )


Ending = Converged | NotConverged | StoppedEarly
Remark = Ending | NoRivalsToWeigh | ShareKept | UnusedHours


def unused_hours(scenario: Scenario, limits: Limits, schedule: Schedule) -> UnusedHours | None:
    policy = scenario.settings.policy
    if not limits.hours:
        return None
    used = staffed_hours(scenario, schedule).sum(axis=1)
    if used.min() >= NEARLY_ALL_HOURS * limits.hours:
        return None
    return UnusedHours(limits.hours, used, policy.least_shift, policy.inspector_wage, limits.no_loss)
