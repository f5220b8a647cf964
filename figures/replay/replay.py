"""A replay: recorded futures of the Mesa model under several policies, and the forms that it can be shown in."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.ticker import MaxNLocator

from abm.basics.errors import InputError
from abm.basics.wording import counted, listed
from abm.files.inputs import protecting_inputs
from abm.files.output import check_file, new_file
from abm.replicates.recording import Change, Run, SeasonRecord, eventful_days
from abm.scenario import Scenario
from figures.layout import layout
from figures.replay.atlas import FEW_LAKES, atlas
from figures.replay.film import find_ffmpeg, write_gif, write_mp4
from figures.replay.player import in_a_frame, player_page
from figures.style import policy_colours
from figures.units import season_name

EVENTFUL_DAYS = 2  # of each season: the day on which boats pick the species up, and the day on which they land it
MOST_IN_THE_NEWS = 3


@dataclass(frozen=True)
class Side:
    """A policy. Its counts of invaded lakes begin with the start, and then have one for each season's end."""

    name: str
    label: str
    forecast: list[float] | None = None  # a rule that reacts to what happens has none
    low: list[float] | None = None
    high: list[float] | None = None


@dataclass(frozen=True)
class Future:
    """One draw of luck, with a run for each side."""

    seed: int
    replicate: int
    about: str  # how it was chosen
    runs: Sequence[Run]


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """The boats, day by day. A notebook plays it, and `save` writes it as HTML, GIF or MP4."""

    scenario: Scenario
    sides: Sequence[Side]
    futures: Sequence[Future]
    band: str = ""  # what lies between each side's `low` and `high`
    case: str = ""  # a sentence on which rival is taken as true

    @protecting_inputs()
    def save(self, path: str | Path) -> Path:
        """Write a player (.html) with all the futures, or a film (.gif or .mp4) of the first."""
        path = check_replay_file(path)
        with new_file(path) as scratch:
            if path.suffix.lower() == ".gif":
                write_gif(self.for_page(), scratch)
            elif path.suffix.lower() == ".mp4":
                write_mp4(self.for_page(), scratch)
            else:
                scratch.write_text(self.to_html(), "utf-8", "replace")
        return path

    def to_html(self, *, framed: bool = False) -> str:
        """The player as a whole page or, if `framed`, as an element to put in a page of your own."""
        page = player_page(self.for_page())
        return in_a_frame(page) if framed else page

    def to_dict(self) -> dict[str, Any]:
        """The first future, with each policy's `trips` by [season][lake] and its `invasions`."""
        future = self.futures[0]
        policies = {
            side.name: {"trips": run.trips, "invasions": run.invasions, "lakes_invaded": run.counts[1:]}
            for side, run in zip(self.sides, future.runs, strict=True)
        }
        return {
            "scenario": self.scenario.name,
            "seed": future.seed,
            "replicate": future.replicate,
            "sample": future.runs[0].sample,
            "chosen": future.about,
            "lakes": list(self.scenario.lake_ids),
            "policies": policies,
        }

    def for_page(self) -> dict[str, Any]:
        """All that the player and the film draw."""
        scenario, drawing = self.scenario, atlas(self.scenario)
        colours = policy_colours(side.name for side in self.sides)
        return {
            "title": scenario.name,
            "subtitle": self._subtitle(),
            "atlas": drawing,
            "seasons": [season_name(scenario, season + 1).capitalize() for season in range(scenario.seasons)],
            "days": scenario.days,
            "every": self.futures[0].runs[0].every,
            "sides": [vars(side) | {"colour": colours[side.name]} for side in self.sides],
            "band": self.band,
            "ticks": self._ticks(),
            "notes": self._notes(sketched=drawing["sketched"]),
            "futures": [self._future_for_page(future) for future in self.futures],
        }

    def __repr__(self) -> str:
        future = self.futures[0]
        lakes = counted(self.scenario.lake_count, "lake")
        ends = zip(self.sides, future.runs, strict=True)
        outcomes = [f"{side.label}: {run.counts[-1]:,} of {lakes} invaded at the end." for side, run in ends]
        about = " ".join([future.about, *self._sampling(), self.case]).strip()
        return "\n".join([f"{self.scenario.name}: {self.scenario.size_in_words}.", about, *outcomes])

    def _repr_html_(self) -> str:
        return self.to_html(framed=True)

    def _subtitle(self) -> str:
        run, boaters = self.futures[0].runs[0], int(self.scenario.boaters.sum())
        words = f"{counted(boaters, 'simulated boater')}, day by day"
        if len(self.sides) > 1:
            words += ", with the same luck under each policy"
        if (one_in := run.every * boaters / max(run.agents, 1)) > 1:
            words += f". 1 boat in {one_in:,.{0 if one_in >= 10 or one_in % 1 == 0 else 1}f} is drawn"
        return f"{words}. {self.case}".strip()

    def _future_for_page(self, future: Future) -> dict[str, Any]:
        names = list(self.scenario.inputs.lakes["name"])
        runs = [
            {"counts": run.counts, "seasons": [{**season, "news": _news(season, names)} for season in run.seasons]}
            for run in future.runs
        ]
        by_season = zip(*(run.seasons for run in future.runs), strict=True)
        eventful = [list(eventful_days(seasons, EVENTFUL_DAYS)) for seasons in by_season]
        return {"about": future.about, "runs": runs, "eventful": eventful}

    def _ticks(self) -> list[float]:
        """The chart's scale, which holds every line and band."""
        lines: list[Sequence[float]] = [run.counts for future in self.futures for run in future.runs]
        lines += [line for side in self.sides for line in (side.forecast, side.low, side.high) if line]
        low, high = min(map(min, lines)), max(map(max, lines))
        bottom = low if low > high / 3 else 0
        return [float(tick) for tick in MaxNLocator(4, integer=True).tick_values(bottom, max(high, bottom + 1))]

    def _sampling(self) -> list[str]:
        sample = self.futures[0].runs[0].sample
        return [f"{counted(sample, 'agent')} stand for the {self.scenario.boaters.sum():,} boaters."] if sample else []

    def _notes(self, *, sketched: bool) -> list[str]:
        """What the picture leaves out or makes up."""
        notes = self._sampling()
        if self.futures[0].runs[0].every > 1:
            notes.append("Boats that caused an invasion are drawn as well as the sample. Counts are of all boats.")
        if self.scenario.lake_count > FEW_LAKES and len(self.sides) > 1:
            notes.append("A green dot is a fee that has no room for its tag.")
        if unplaced := layout(self.scenario).note:
            notes.append(f"{unplaced}.")
        if sketched:
            notes.append("The scenario has no roads, so the routes are a sketch.")
        return notes


def check_replay_file(path: str | Path) -> Path:
    """Refuse a file that cannot be written, before any long work."""
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm", ".gif", ".mp4"):
        raise InputError(f"Cannot save a replay as '{path.name}'. End the name with .html, .gif or .mp4.")
    if path.suffix.lower() == ".mp4":
        find_ffmpeg()
    check_file(path)
    return path


def _news(season: SeasonRecord, names: list[str]) -> str:
    """What the season did to the lakes, in a sentence or two."""
    changes = [change for day in season["days"] for change in day["changes"]]
    by_boat = {(landing.source, landing.lake) for day in season["days"] for landing in day["landings"]}
    fallen = [change for change in changes if change.invaded]
    cleared = [names[change.lake] for change in changes if not change.invaded]

    def cause(change: Change) -> str:
        if change.source is None:
            return ", from no lake that is known"
        if (change.source, change.lake) in by_boat:
            return f" by a boat from {names[change.source]}"
        return f" from {names[change.source]}, but not by boat"

    news = "No new lake is invaded this season."
    if len(fallen) == 1:
        news = f"{names[fallen[0].lake]} is invaded{cause(fallen[0])}."
    elif fallen:
        news = f"{_some([names[change.lake] for change in fallen])} are invaded."
    if cleared:
        news += f" Clean again: {_some(cleared)}."
    return news


def _some(names: list[str]) -> str:
    if len(names) > MOST_IN_THE_NEWS + 1:
        names = [*names[:MOST_IN_THE_NEWS], f"{len(names) - MOST_IN_THE_NEWS:,} more"]
    return listed(names)
