"""How a run is to be made. The front door settles this once, and everything below it only reads it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.replicates.engine_choice import check_run
from abm.replicates.workers import as_workers

if TYPE_CHECKING:
    from abm.agents import Boater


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

    def __post_init__(self) -> None:
        check_run(self.engine, self.replicates, self.seed)
        if self.precision is not None and not self.precision > 0:
            raise InputError(f"precision is {self.precision:g}, but it must be above 0.")
        if self.boater is not None:
            if self.engine == "fast":
                raise InputError("The fast engine cannot run a custom boater class. Use engine='agents'.")
            from abm.habits import as_boater  # importing Mesa takes a second

            as_boater(self.boater)
            self._settle(engine="agents")
        elif self.precision is not None:
            self._settle(engine=self.engine or "fast")
        self._settle(seed=int(self.seed), workers=as_workers(self.workers))

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **changes: Any) -> "RunOptions":
        """The options among a function's or a command's arguments."""
        given = {option.name: arguments[option.name] for option in fields(cls) if option.name in arguments}
        return cls(**given | changes)

    def _settle(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)
