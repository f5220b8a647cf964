"""The scenario at each point of a study. Every file is read here, before any point goes to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass

from abm.basics.errors import InputError
from abm.scenario import Scenario
from experiments.examples import load
from experiments.studies.grid import Point, in_words, is_table


@dataclass(frozen=True, eq=False)
class Worlds:
    base: Scenario
    # Both by the choice of tables, in words.
    variants: dict[str, Scenario]
    faults: dict[str, str]

    @classmethod
    def of(cls, base: Scenario, points: Sequence[Point]) -> "Worlds":
        variants: dict[str, Scenario] = {}
        faults: dict[str, str] = {}
        for point in points:
            if base.path and (tables := _tables(point)) and tables not in variants:
                try:
                    # With the point's other values, as a table may fit only some of them.
                    variants[tables] = load(base.path, base.settings.model_dump() | point)
                except InputError as error:
                    faults.setdefault(tables, str(error))
        return cls(base, variants, faults)

    def at(self, point: Point) -> Scenario:
        if (tables := _tables(point)) and tables not in self.variants:
            raise InputError(self.faults[tables])
        scenario = self.variants[tables] if tables else self.base
        return scenario.with_values({key: value for key, value in point.items() if not is_table(key)})


def _tables(point: Point) -> str:
    return in_words({key: value for key, value in point.items() if is_table(key)})
