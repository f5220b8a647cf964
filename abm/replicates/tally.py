"""What is kept of a batch of replicates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.batch import NEVER, AgentBatch, Batch
from abm.scenario import Scenario
from abm.welfare import prices


class Tally(NamedTuple):
    welfare: Floats  # by [replicate, drawn or estimate]
    counts: Ints  # lakes invaded by [replicate, season]
    newly_invaded: Ints  # the flat [season from 0, lake] position of every invasion
    by_lake: Floats  # trips and chances of invasion by [season, lake]
    accounts: Floats
    # The rest come only from a user's own agents.
    newly_cleared: Ints = np.zeros(0, np.int64)
    spending: Floats | float = 0.0  # by season
    collected: Sequence[list[dict[str, Any]]] = ()  # by replicate and season
    changed_by_hand: bool = False

    @classmethod
    def of(cls, scenarios: Sequence[Scenario], batch: Batch) -> "Tally":
        """`scenarios` has one for each replicate, or one for all."""
        damages = [(scenario.settings.damages.per_home, scenario.settings.damages.per_trip) for scenario in scenarios]
        correction = (batch.control_variate * np.array(damages)).sum(axis=1)
        by_lake = np.array([batch.trips, batch.chances])
        accounts = batch.accounts.sum(axis=0)
        count, seasons = batch.accounts.shape[:2]
        if isinstance(batch, AgentBatch):
            histories = np.array(batch.histories, np.int8)
            changes = np.diff(histories, axis=1, prepend=0).reshape(count, -1)
            return cls(
                np.column_stack([batch.welfare, batch.welfare + correction]),
                histories[:, 1:].sum(axis=2, dtype=np.int64),
                np.nonzero(changes > 0)[1],
                by_lake,
                accounts,
                np.nonzero(changes < 0)[1],
                np.sum(batch.spending, axis=0),
                batch.collected,
                any(batch.changed_by_hand),
            )
        lakes = batch.invaded_in.shape[1]
        flat = np.flatnonzero(batch.invaded_in != NEVER)
        row, lake = np.divmod(flat, lakes)
        season = batch.invaded_in.ravel()[flat].astype(np.int64)
        invasions = np.bincount(row * (seasons + 1) + season, minlength=count * (seasons + 1))
        counts = invasions.reshape(count, -1).cumsum(axis=1)[:, 1:]
        drawn = (batch.accounts * np.array([prices(scenario) for scenario in scenarios])).sum(axis=2).sum(axis=1)
        return cls(np.column_stack([drawn, drawn + correction]), counts, season * lakes + lake, by_lake, accounts)

    @classmethod
    def joined(cls, tallies: Sequence["Tally"]) -> "Tally":
        return cls(
            np.concatenate([tally.welfare for tally in tallies]),
            np.concatenate([tally.counts for tally in tallies]),
            np.concatenate([tally.newly_invaded for tally in tallies]),
            np.sum([tally.by_lake for tally in tallies], axis=0),
            np.sum([tally.accounts for tally in tallies], axis=0),
            np.concatenate([tally.newly_cleared for tally in tallies]),
            sum(tally.spending for tally in tallies),
            [seasons for tally in tallies for seasons in tally.collected],
            any(tally.changed_by_hand for tally in tallies),
        )
