"""What a search has spent, and what it found."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.scenario.fees import Schedule
from policy.optimizers.remarks import StoppedEarly


@dataclass(frozen=True, eq=False)
class Candidate:
    schedule: Schedule
    welfare: float  # by the search's own objective
    converged: bool = True


Plan = TypeVar("Plan", bound=Candidate)


def best_of(candidates: Iterable[Plan]) -> Plan:
    """The first of those with the highest welfare."""
    return max(candidates, key=lambda candidate: candidate.welfare)


@dataclass
class Effort:
    """Counts a search's passes through the model, and tells it when to stop."""

    label: str = "Optimizing"
    max_iterations: int | None = None
    time_limit: float | None = None
    progress: Progress = silent
    history: list[float] = field(default_factory=list)  # each pass's welfare
    stopped_by: StoppedEarly | None = None
    _started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        for name in ("max_iterations", "time_limit"):
            if (limit := getattr(self, name)) is not None and not limit > 0:
                raise InputError(f"{name} is {limit}, but it must be above 0.")

    def record(self, welfare: float) -> None:
        self.history.append(welfare)
        self.progress(self.label, len(self.history), None)

    @property
    def exhausted(self) -> bool:
        """Whether the search must stop. Ask only where there is more to do: a yes marks it as stopped early."""
        if self.max_iterations is not None and len(self.history) >= self.max_iterations:
            self.stopped_by = StoppedEarly(max_iterations=self.max_iterations)
        elif self.time_limit is not None and time.monotonic() - self._started > self.time_limit:
            self.stopped_by = StoppedEarly(time_limit=self.time_limit)
        return self.stopped_by is not None
