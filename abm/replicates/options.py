"""How a run is to be made. The front door settles this once, and everything below it only reads it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.bookkeeping.sampling import check_sample
from abm.replicates.engine_choice import ENGINES, check_run
from abm.replicates.match import Adjustment, Match, world_of
from abm.replicates.user_classes import as_boater, as_model, is_in_file
from abm.replicates.workers import as_workers
from abm.scenario import Scenario

if TYPE_CHECKING:
    from abm.agents import Boater
    from abm.model import LakeModel

AGENT_OPTIONS = ("boater", "model", "sample", "collect")  # only the Mesa agents can honour these


@dataclass(frozen=True)
class RunOptions:
    """`engine` and `replicates` stay None where they are to suit the size of the work."""

    engine: str | None = None
    replicates: int | None = None
    precision: float | None = None  # the 95% margin to reach, in dollars; `replicates` is then the most to run
    seed: int = 0
    workers: Any = None  # a number of cores or a Dask client, which becomes `Workers`
    boater: "str | type[Boater] | None" = None
    draw_parameters: bool = False
    progress: Progress = silent
    model: "str | type[LakeModel] | None" = None
    sample: int | None = None  # how many agents stand for all the boats
    collect: Mapping[str, Callable[[Any], Any]] | None = None  # measures of the model at each season's end, by name
    # Whether to match trips and new invasions with no fee to the scenario's own, or else the scenario to match.
    like_for_like: bool | Scenario = False
    matches: tuple[Match, ...] = ()  # what that changed, once it has been tuned

    def __post_init__(self) -> None:
        if self.engine not in (None, *ENGINES, "exact"):
            raise InputError(
                f"engine is '{self.engine}', but a run needs 'agents' or 'fast', or 'exact' for a few lakes."
            )
        check_run(None, self.replicates, self.seed)
        if self.engine == "exact" and self.draw_parameters:
            raise InputError("The exact engine cannot draw parameters. Use the engine 'fast' or 'agents'.")
        if self.precision is not None and not self.precision > 0:
            raise InputError(f"precision is {self.precision:g}, but it must be above 0.")
        if not isinstance(self.like_for_like, bool | Scenario):
            raise InputError(f"like_for_like is {self.like_for_like!r}, but it must be True, False or a Scenario.")
        if self.needs_agents:
            self._settle_agents()
        elif self.precision is not None:
            self._settle(engine=self.engine or "fast")
        self._settle(seed=int(self.seed), workers=as_workers(self.workers))

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **changes: Any) -> "RunOptions":
        """The options among a function's or a command's arguments."""
        given = {option.name: arguments[option.name] for option in fields(cls) if option.name in arguments}
        return cls(**given | changes)

    @property
    def needs_agents(self) -> bool:
        return any(getattr(self, name) is not None for name in AGENT_OPTIONS)

    @property
    def changes_behaviour(self) -> bool:
        """Whether the run may follow another law than the scenario's, which the forecast assumes."""
        return self.boater is not None or self.model is not None

    def adjustment(self, scenario: Scenario) -> Adjustment | None:
        """What the agents must change in this scenario to be like for like."""
        world = world_of(scenario) if self.matches else None
        return next((match.adjustment for match in self.matches if match.world == world), None)

    def _settle_agents(self) -> None:
        if self.engine in ("fast", "exact"):
            wanted = next(name for name in AGENT_OPTIONS if getattr(self, name) is not None)
            cannot = {
                "boater": "run a custom boater class",
                "model": "run a custom model",
                "sample": "run a sample, as it always follows every boat",
                "collect": "collect measures of the Mesa model",
            }
            raise InputError(f"The {self.engine} engine cannot {cannot[wanted]}. Use the engine 'agents'.")
        check_sample(self.sample)
        if self.boater is not None:
            boater = as_boater(self.boater)
            self._settle(boater=boater if is_in_file(self.boater) else self.boater)  # a worker may not have the file
        if self.model is not None:
            self._settle(model=as_model(self.model))
        if self.collect is not None:
            self._settle(collect=_checked_measures(self.collect))
        self._settle(engine="agents", sample=None if self.sample is None else int(self.sample))

    def _settle(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


def _checked_measures(collect: Any) -> dict[str, Callable[[Any], Any]]:
    if not isinstance(collect, Mapping) or not all(map(callable, collect.values())):
        raise InputError(
            "collect must be a dictionary of functions of the model, such as {'fees': lambda m: m.revenue}."
        )
    if taken := sorted({"replicate", "season"} & set(collect)):
        raise InputError(f"The collected frame already has a column '{taken[0]}'. Give your measure another name.")
    return dict(collect)
