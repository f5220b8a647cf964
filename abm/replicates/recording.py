"""What a Mesa model did each day, read from its public attributes, so that any subclass can be watched.

Lakes and towns are positions in their tables, and boats are boaters' numbers. A record is ready for JSON.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

from abm.scenario.fees import CLOSED, Charges

if TYPE_CHECKING:
    from abm.model import LakeModel

# Beyond the sample, so many of the boats that brought an invasion from its source are drawn.
CULPRITS_DRAWN = 2


class Landing(NamedTuple):
    """A boat that brought the species to a clean lake."""

    boat: int
    town: int | None  # a boat that is kept on a shore has none
    source: int
    lake: int
    picked_up_on: int  # the day, from 0


class Change(NamedTuple):
    lake: int
    invaded: bool  # a user's model may clear a lake again
    source: int | None


class Day(TypedDict):
    # The trips that are drawn, as three columns.
    boats: list[int]
    towns: list[int | None]
    lakes: list[int]
    # The drawn boats that set out with the species, and those that go home with it, each with its source.
    bringing: dict[int, int]
    taking: dict[int, int]
    landings: list[Landing]
    # These count all the boats.
    boats_out: int
    carrying: int
    arrivals: int  # at clean lakes, so far this season
    changes: list[Change]  # by nightfall


class SeasonRecord(TypedDict):
    invaded: list[int]  # the lakes that are, as the season opens
    fees: list[float | str]
    inspected: list[float]
    days: list[Day]


@dataclass(frozen=True)
class Run:
    """A whole run of one model."""

    seasons: list[SeasonRecord]
    counts: list[int]  # of lakes invaded: at the start, and after each season
    trips: list[list[float]]  # by [season, lake]
    invasions: list[dict[str, Any]]  # a `lake`, its `season` (0 for the start) and its `source`, by their ids
    agents: int
    sample: int | None  # the same, if each stands for several boats
    every: int  # one agent in so many is drawn


def record_run(model: "LakeModel", every: int = 1) -> Run:
    """Step a new model to its end."""
    agents, ids = len(model.boaters), model.world.lake_ids
    counts = [model.lakes_invaded]
    invasions = [{"lake": lake.id, "season": 0, "source": None} for lake in model.lakes if lake.invaded]
    seasons = []
    for season in range(1, model.world.seasons + 1):
        record = record_season(model, every)
        seasons.append(record)
        counts.append(model.lakes_invaded)
        for lake, invaded, source in (change for day in record["days"] for change in day["changes"]):
            if invaded:
                invasions.append(
                    {"lake": ids[lake], "season": season, "source": None if source is None else ids[source]}
                )
    sample = agents if model.boats_per_agent > 1 else None
    return Run(seasons, counts, [trips.tolist() for trips in model.trips], invasions, agents, sample, every)


def record_season(model: "LakeModel", every: int = 1, *, with_culprits: bool = True) -> SeasonRecord:
    """Step through the next season. One boat in `every` is drawn, and so are boats that caused an invasion."""
    invaded = [lake.index for lake in model.lakes if lake.invaded]
    recorder = _Recorder(model, every)
    while model.running and len(recorder.days) < model.world.days:
        recorder.step()
    if with_culprits:
        recorder.add_culprits()
    charges = model.charges[-1]
    return {
        "invaded": invaded,
        "fees": fees_as_json(charges),
        "inspected": charges.inspect.tolist(),
        "days": recorder.days,
    }


def one_in(boats: float, most: float) -> int:
    """The `every` that keeps the drawn boats to that many."""
    return max(math.ceil(boats / most), 1)


def fees_as_json(charges: Charges) -> list[float | str]:
    return ["closed" if fee == CLOSED else fee for fee in charges.fees.tolist()]


def eventful_days(seasons: Sequence[SeasonRecord], count: int) -> range:
    """So many days in a row, from 0, in which boats land the species most, above all where it then takes hold.

    `seasons` are the same season under several policies.
    """
    length = max(len(season["days"]) for season in seasons)
    count = min(count, length)

    def interest(first: int) -> float:
        score = 0.0
        for season, taking_hold in zip(seasons, invasions, strict=True):
            # The first day is left out where it can be, so that the boats are seen to pick the species up.
            days = season["days"][first + (count > 1) : first + count]
            routes = {(landing.source, landing.lake) for day in days for landing in day["landings"]}
            score += len(routes) + 10 * len(routes & taking_hold)
        return score

    invasions = [_invasion_routes(season["days"]) for season in seasons]
    first = max(range(length - count + 1), key=interest)
    return range(first, first + count)


def _invasion_routes(days: Sequence[Day]) -> set[tuple[int | None, int]]:
    return {(change.source, change.lake) for day in days for change in day["changes"] if change.invaded}


class _Recorder:
    def __init__(self, model: "LakeModel", every: int) -> None:
        self.model = model
        self.every = every
        self.days: list[Day] = []
        self._towns = {origin: index for index, origin in enumerate(model.world.inputs.origins["id"])}
        self._loads: dict[int, tuple[int, int]] = {}  # each carrier's source, and the day that it was there
        self._arrivals_seen = [0] * len(model.lakes)
        self._arrivals = 0
        self._undrawn: list[tuple[int, Landing]] = []  # landings outside the sample, each with its day

    def step(self) -> None:
        model, today = self.model, len(self.days)
        was_invaded = [lake.invaded for lake in model.lakes]
        model.step()
        active = [boater for boater in model.boaters if boater.lake is not None or boater.carrying is not None]
        out = [boater for boater in active if boater.lake is not None]
        drawn = [boater for boater in out if boater.number % self.every == 0]
        bringing = {boater.number: self._loads[boater.number][0] for boater in drawn if boater.number in self._loads}
        landings = self._landings(out, was_invaded)
        self._note_loads(active, today)
        self._undrawn += [(today, landing) for landing in landings if landing.boat % self.every]
        changes = [
            Change(lake.index, bool(lake.invaded), lake.source.index if lake.invaded and lake.source else None)
            for lake in model.lakes
            if lake.invaded != was_invaded[lake.index]
        ]
        carriers = self._loads.keys() | {landing.boat for landing in landings}
        day: Day = {
            "boats": [boater.number for boater in drawn],
            "towns": [self._towns.get(boater.origin) for boater in drawn],
            "lakes": [boater.lake.index for boater in drawn],
            "bringing": bringing,
            "taking": {boater.number: boater.carrying.index for boater in drawn if boater.carrying is not None},
            "landings": [landing for landing in landings if landing.boat % self.every == 0],
            "boats_out": round(model.boats_out),
            "carrying": round(len(carriers) * model.boats_per_agent),
            "arrivals": round(self._arrivals * model.boats_per_agent),
            "changes": changes,
        }
        self.days.append(day)

    def add_culprits(self) -> None:
        """Draw both trips of boats outside the sample that brought an invasion, so that its arrow has a trail."""
        routes = _invasion_routes(self.days)
        drawn = Counter((landing.source, landing.lake) for day in self.days for landing in day["landings"])
        for today, landing in self._undrawn:
            route = landing.source, landing.lake
            if route not in routes or drawn[route] >= CULPRITS_DRAWN:
                continue
            drawn[route] += 1
            leaving, arriving = self.days[landing.picked_up_on], self.days[today]
            leaving["taking"][landing.boat] = landing.source
            arriving["bringing"][landing.boat] = landing.source
            arriving["landings"].append(landing)
            for day, lake in ((leaving, landing.source), (arriving, landing.lake)):
                if landing.boat not in day["boats"]:
                    day["boats"].append(landing.boat)
                    day["towns"].append(landing.town)
                    day["lakes"].append(lake)

    def _landings(self, out: list[Any], was_invaded: list[bool]) -> list[Landing]:
        """Today's carriers that their lakes counted as arrivals. An inspector may have stopped the others."""
        fresh: dict[int, list[int]] = {}
        for lake in self.model.lakes:
            if not was_invaded[lake.index] and len(lake.arrivals) > self._arrivals_seen[lake.index]:
                fresh[lake.index] = [source.index for source in lake.arrivals[self._arrivals_seen[lake.index] :]]
                self._arrivals_seen[lake.index] = len(lake.arrivals)
                self._arrivals += len(fresh[lake.index])
        landings = []
        for boater in out:
            if boater.number in self._loads:
                source, picked_up_on = self._loads[boater.number]
                lake = boater.lake.index
                if source in fresh.get(lake, ()):
                    fresh[lake].remove(source)
                    landings.append(Landing(boater.number, self._towns.get(boater.origin), source, lake, picked_up_on))
        return landings

    def _note_loads(self, boaters: list[Any], today: int) -> None:
        loads = {}
        for boater in boaters:
            if boater.carrying is None:
                continue
            source = boater.carrying.index
            earlier = self._loads.get(boater.number)
            if earlier and earlier[0] == source and boater.lake is not boater.carrying:
                loads[boater.number] = earlier
            else:
                loads[boater.number] = (source, today)
        self._loads = loads
