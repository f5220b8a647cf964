"""Runs replicates season by season, with the quick method where it serves and the general one elsewhere."""

from collections.abc import Iterator

import numpy as np

from abm.basics.arrays import Flags, Ints
from abm.basics.batch import Batch
from abm.choice import Choices
from abm.fast import cohorts
from abm.fast.draws import season_keys
from abm.fast.invasion import Exposure, draw_start
from abm.fast.renewals import Reference, Renewals
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule, ask


class FastEngine:
    def __init__(self, scenario: Scenario, rule: FeeRule) -> None:
        self.scenario, self.rule = scenario, rule
        self._exposures = [Exposure.of(scenario, season) for season in range(scenario.seasons)]
        self._renewals = Renewals.of(scenario) if Renewals.serves(scenario) else None
        # A fixed schedule's seasons are prepared once, for every replicate.
        self._prepared: list[tuple[Choices, Reference] | None] = [None] * scenario.seasons
        if self._renewals and isinstance(rule, Schedule):
            rule.check_fits(scenario)
            self._prepared = [
                self._renewals.prepare(season, rule.charges(season)) for season in range(scenario.seasons)
            ]

    def run(self, seed: int, replicates: range) -> Batch:
        scenario, renewals = self.scenario, self._renewals
        batch = Batch.empty(scenario, len(replicates))
        root = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        start_keys, *keys = season_keys(root, replicates.start, len(replicates), scenario.seasons)
        draw_start(start_keys, scenario.invaded_at_start, batch.invaded_in)
        for season, exposure in enumerate(self._exposures):
            if renewals and (prepared := self._prepared[season]):
                renewals.run_season(prepared, exposure, keys[season], batch, np.arange(len(replicates)))
                continue
            for invaded, rows in _by_state(batch.invaded_in <= season):
                charges = ask(self.rule, scenario, season, invaded)
                if renewals and (prepared := renewals.prepare(season, charges)):
                    renewals.run_season(prepared, exposure, keys[season], batch, rows)
                else:
                    cohorts.run_season(scenario, exposure, charges, keys[season], batch, rows)
        np.maximum(batch.trips, 0, out=batch.trips)  # corrections can leave a rounding error below zero
        return batch


def _by_state(invaded: Flags) -> Iterator[tuple[Flags, Ints]]:
    """Each distinct state, with the replicates that are in it."""
    rows: dict[bytes, list[int]] = {}
    for row, state in enumerate(invaded):
        rows.setdefault(state.tobytes(), []).append(row)
    return ((invaded[alike[0]], np.array(alike)) for alike in rows.values())
