"""The record of invasions, what each lake faced in each of its years, and the scenario as it stood in one of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.hazard import traffic
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from abm.scenario.tables import EVERY, Inputs
from abm.scenario.terms import refuse_size
from experiments.calibration.keys import fleet_key, pathway_keys
from experiments.calibration.remarks import Alert, Note, Remark
from experiments.calibration.thinning import thin_end

MOST_YEARS = 500
LONGEST_LAST_GAP = 10


@dataclass(frozen=True, eq=False)
class History:
    """The year of each lake's invasion: +∞ if it is clean, and −∞ if it was invaded in an unknown year."""

    years: Floats

    @classmethod
    def of(cls, scenario: Scenario) -> "History":
        invaded = scenario.on_record
        years = np.floor(scenario.inputs.lakes.reindex(columns=["invaded_year"]).to_numpy(float)[:, 0])
        # Spreadsheets write 0 for "never".
        blank = np.isnan(years) | ((years == 0) & (invaded < 1))
        return cls(np.where(blank, np.where(invaded == 1, -np.inf, np.inf), years))

    @property
    def dated(self) -> Floats:
        return self.years[np.isfinite(self.years)]

    @property
    def undated(self) -> Flags:
        return np.isneginf(self.years)

    def invaded_by(self, year: int) -> Flags:
        return self.years <= year

    def window(self, first: int | None, last: int | None) -> range:
        """The years whose invasions are to be explained. By default all but the first, which had no known source."""
        earliest, latest = int(self.dated.min()), int(self.dated.max())
        if first is not None and last is not None and first > last:
            raise InputError(
                f"The first year to fit is {first}, which is after {last}, the last. Give an earlier year."
            )
        if first is None:
            first = earliest if self.undated.any() else earliest + 1
        years = range(first, (latest if last is None else last) + 1)
        if not ((self.dated >= years.start) & (self.dated < years.stop)).any():
            if earliest == latest and years.start > latest:
                raise InputError(
                    f"Every invasion that the fit may use is dated {earliest}, so there is no spread to learn from. "
                    "It needs invasions in two or more years."
                )
            raise InputError(
                f"No lake was invaded from {years.start} to {years.stop - 1}, so there is nothing to fit. "
                f"Choose other years: the invasions that it may use run from {earliest} to {latest}."
            )
        if len(years) > MOST_YEARS:
            raise InputError(
                f"{years[0]} to {years[-1]} is more than {MOST_YEARS} years. "
                "Look for a mistyped invaded_year, or fit fewer years."
            )
        return years

    def remarks(self, years: range) -> list[Remark]:
        """What a reader should know about how the record was read."""
        earliest, latest = int(self.dated.min()), int(self.dated.max())
        remarks = []
        if self.undated.any():
            remarks.append(Note.UNDATED(lakes=int(self.undated.sum()), first=years[0]))
        if years[0] < earliest:
            remarks.append(Note.BEFORE_THE_RECORD(earliest=earliest))
        if years[-1] > latest:
            remarks.append(Note.AFTER_THE_RECORD(latest=latest))
        before = int(self.dated[self.dated < latest].max(initial=earliest))
        if latest in years and latest - before > LONGEST_LAST_GAP:
            remarks.append(Alert.LONG_GAP(latest=latest, before=before))
        return remarks + thin_end(self.years, years)


@dataclass(frozen=True, eq=False)
class Exposure:
    """What each clean lake faced in each year, from the lakes invaded by the year before, and what came of it."""

    names: dict[str, str]  # each source of pressure, by the key that multiplies it: a pickup or a pathway's weight
    pressure: Floats  # by [source, year, lake], if that key were 1
    at_risk: Flags  # by [year, lake]
    invaded: Flags

    @classmethod
    def of(cls, scenario: Scenario, years: range) -> "Exposure":
        history = History.of(scenario)
        pickups = [fleet_key(scenario.settings, fleet.name, "pickup") for fleet in scenario.fleets]
        kinds = {kind: key for key, kind in pathway_keys().items()}
        pathways = {kinds[type(pathway)]: replace(pathway, weight=1.0) for pathway in scenario.pathways}
        names = dict.fromkeys(pickups, "boats") | {key: pathway.name for key, pathway in pathways.items()}
        refuse_size(2 * len(names) * len(years) * scenario.lake_count, "A fit to that many years and lakes")
        before = np.array([history.invaded_by(year - 1) for year in years])
        pressure = {key: np.zeros(before.shape) for key in names}
        for year, sources in enumerate(before.astype(float)):
            for key, flows in zip(pickups, traffic(scenario, 0, no_charges(scenario), sources).fleets, strict=True):
                pressure[key][year] += flows.carriers
            for key, pathway in pathways.items():
                pressure[key][year] = pathway.pressure(sources)
        return cls(names, np.array([*pressure.values()]) * ~before, ~before, history.years == np.c_[years])

    @property
    def by_boat(self) -> Flags:
        return np.array([key.endswith(".pickup") for key in self.names])

    def first(self, years: int) -> "Exposure":
        return Exposure(self.names, self.pressure[:, :years], self.at_risk[:years], self.invaded[:years])

    def without(self, lake_years: Flags) -> "Exposure":
        return Exposure(self.names, self.pressure * ~lake_years, self.at_risk & ~lake_years, self.invaded & ~lake_years)


def check_years(first: int | None, last: int | None, cuts: Iterable[int]) -> None:
    for name, year in (("first year", first), ("last year", last), *(("cut", cut) for cut in cuts)):
        if year is not None and not (isinstance(year, Integral) and 0 <= year <= 9999):
            raise InputError(f"The {name} is {year!r}. Give a year, such as 2015.")


def no_years(scenario: Scenario) -> InputError:
    return InputError(
        f"{scenario.inputs.names['lakes']} gives no lake an invaded_year, so there is no spread to learn from. "
        "Add that column, or give 'wakeline new' a list of infested waters with their years."
    )


def as_known_in(scenario: Scenario, year: int) -> Scenario:
    """The scenario without later invasions, and without counts of trips, which may be later too."""
    years = History.of(scenario).years
    known = {"invaded": 1.0 * (years <= year), "invaded_year": np.where(np.abs(years) <= year, years, np.nan)}

    def past(inputs: Inputs) -> Inputs:
        return replace(
            inputs,
            lakes=inputs.lakes.drop(columns="observed_trips", errors="ignore").assign(**known),
            utilities=_first_season_for_ever(inputs.utilities, "utility"),
            suitability=_first_season_for_ever(inputs.suitability, "suitability"),
            visits=None if inputs.visits is None else inputs.visits[inputs.visits["year"] <= year],
            rivals={name: past(tables) for name, tables in inputs.rivals.items()},
        )

    if scenario.inputs.utilities is None:  # then its distances, utilities and links still serve
        return replace(scenario, inputs=past(scenario.inputs), path=None)
    return Scenario(scenario.settings, past(scenario.inputs))


def _first_season_for_ever(rows: pd.DataFrame | None, value: str) -> pd.DataFrame | None:
    """A scenario's seasons lie in the future, so the first of them stands for every past year."""
    if rows is None or (first := rows[rows["season"] <= 0]).empty:
        return None
    axes = list(rows.columns.drop([value, "row"]))
    return first.assign(season=EVERY).groupby(axes, as_index=False).agg({value: "sum", "row": "first"})
