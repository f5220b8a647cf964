"""Who the boaters are: their numbers, origins and groups."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import mesa
import numpy as np

from abm.basics.arrays import Ints
from abm.basics.errors import InputError, suggestion
from abm.basics.luck import SAMPLE, stream
from abm.bookkeeping.sampling import Sample
from abm.choice import Fleet

MOST_AGENTS = 5_000_000


class BoaterList(list[Any]):
    """A boater joins the model's list when made, and leaves when removed. Doing the same by hand does no harm."""

    def append(self, boater: Any) -> None:
        if boater not in reversed(self):
            super().append(boater)

    def extend(self, boaters: Iterable[Any]) -> None:
        newcomers = list(boaters)  # making them may add them
        self[:] = dict.fromkeys([*self, *newcomers])

    def __iadd__(self, boaters: Iterable[Any]) -> "BoaterList":  # type: ignore[misc]
        self.extend(boaters)
        return self

    def remove(self, boater: Any) -> None:
        with suppress(ValueError):
            super().remove(boater)


class Registrar:
    def __init__(self, model: mesa.Model, sample: Sample, boater_class: type) -> None:
        if sample.agents > MOST_AGENTS:
            raise InputError(
                f"The agent engine takes at most {MOST_AGENTS:,} boaters. Use a sample or the fast engine."
            )
        self.model = model
        self.sample = sample
        self.boater_class = boater_class
        self.numbers_used = 0
        self.groups: list[tuple[Fleet, int]] = []  # a group is boaters who are alike: its fleet, and its place there
        self._group_of: dict[str, int] = {}
        self._boats: dict[str, int] = {}
        for fleet in model.world.fleets:
            for row, (origin, boats) in enumerate(fleet.boaters):
                self._group_of[origin] = len(self.groups) + row % len(fleet.sizes)
                self._boats[origin] = boats
            self.groups += [(fleet, group) for group in range(len(fleet.sizes))]

    def founders(self) -> Iterator[tuple[str, int]]:
        """The origin and group of each boater who is there from the start."""
        luck = self.model.luck
        counts: Ints = np.array(list(self._boats.values()), np.int64)
        if self.sample.boats_per_agent != 1:
            counts = self.sample.share_out(counts, stream(luck.seed, luck.replicate, SAMPLE))
        for origin, count in zip(self._boats, counts.tolist(), strict=True):
            yield from [(origin, self._group_of[origin])] * count

    def enrol(self, number: int | None, origin: str | None, group: int | None) -> tuple[int, str, int, Fleet]:
        """A new boater's number, origin, group and fleet. Numbers are never used twice, as each has its own luck."""
        if origin is None:
            origin = next(name for name, its_group in self._group_of.items() if its_group == (group or 0))
        if group is None:
            if origin not in self._group_of:
                raise InputError(f"Unknown origin '{origin}'. {suggestion(str(origin), self._group_of)}")
            group = self._group_of[origin]
        number = max(self.numbers_used, number or 0)
        self.numbers_used = number + 1
        return number, origin, group, self.groups[group][0]
