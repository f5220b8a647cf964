"""The scenario: settings and tables, checked once and frozen."""

import hashlib
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from abm.basics.arrays import Flags, Floats, Ints, frozen
from abm.basics.chances import Weights
from abm.basics.display import Displayed, Summary
from abm.basics.errors import InputError, InputWarning, suggestion
from abm.basics.utility import Utility
from abm.choice import Fleet
from abm.files.table import Table, column_key
from abm.pathways.links import Links
from abm.pathways.pathway import Pathway, known_pathways
from abm.scenario.fleets import build_fleets, travel_km
from abm.scenario.lake_graph import graph_tables, lake_graph
from abm.scenario.rivals import changed, check_rivals_and_ranges, rival_settings
from abm.scenario.settings import Settings, by_dotted_key, parse_settings
from abm.scenario.tables import COLUMNS, SHAPES, Inputs, check_tables
from abm.scenario.terms import build_suitability, refuse_size

# Versions of one derived array that a scenario's copies keep between them: enough for rivals, and a bound in a sweep.
KEPT_VERSIONS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Displayed):
    """Everything that a run needs. Build one with `wakeline.load`, `from_frames` or `from_graph`."""

    settings: Settings
    inputs: Inputs
    path: Path | None = None
    # Distances, utilities and links are slow to build, so scenarios made by `with_values` share those that they can.
    _derived: dict[str, list[tuple[object, Any]]] = field(default_factory=dict)
    # The versions that this one uses. Its copies find them whatever other copies have pushed out of `_derived`.
    _used: dict[str, tuple[object, Any]] = field(default_factory=dict, kw_only=True)
    # If this is another scenario's rival: the keys that it set to 0, which a fit must leave there.
    turned_off: tuple[str, ...] = field(default=(), kw_only=True)
    # If its parameters were drawn from a fit: the start that goes with that fit.
    drawn_start: Floats | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        refuse_size(self.seasons * self.lake_count * 10, "Results for that many seasons and lakes")
        check_rivals_and_ranges(self.settings, self.name)
        for derived in ("fleets", "suitability", "pathways", "withstood"):
            getattr(self, derived)

    @classmethod
    def from_frames(
        cls,
        settings: Mapping[str, Any] | Settings,
        lakes: pd.DataFrame,
        origins: pd.DataFrame,
        **tables: pd.DataFrame | None,
    ) -> "Scenario":
        """`settings` nests like a scenario file, or is another scenario's. Other tables go by name, such as `roads`."""
        frames = {"lakes": lakes, "origins": origins} | tables
        if unknown := sorted(set(frames) - {*COLUMNS, *SHAPES}):
            raise InputError(f"Unknown table '{unknown[0]}'. Use one of: {', '.join(COLUMNS)}.")
        if isinstance(settings, Settings):
            _warn_of_tables_left_out(settings, frames)
            settings = settings.model_dump(exclude_unset=True)
        shapes = {kind: frame for kind in SHAPES if (frame := frames.pop(kind, None)) is not None}
        named = {kind: Table.from_frame(frame, kind) for kind, frame in frames.items() if frame is not None}
        return cls(parse_settings({**settings, "tables": None}, "settings"), check_tables(named, shapes))

    @classmethod
    def from_graph(
        cls, settings: Mapping[str, Any] | Settings, graph: nx.Graph, **tables: pd.DataFrame | None
    ) -> "Scenario":
        """Nodes have a `kind` (lake, origin or junction) and their table's columns. Edges have `km` or `link`."""
        frames = graph_tables(graph) | tables
        scenario = cls.from_frames(settings, **frames)
        if scenario.settings.spread.link_km and "links" not in tables:
            # Links that `link_km` drew must not become a table, or that key would do nothing in rivals and sweeps.
            with suppress(InputError):
                unlisted = cls(scenario.settings, replace(scenario.inputs, links=None))
                if not (unlisted.links != scenario.links).nnz:
                    return unlisted
        return scenario

    def with_values(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, such as `{"spread.pickup": 0.05, "seasons": 10}`."""
        if any(key.partition(".")[0] == "tables" for key in changes):
            raise InputError("A scenario's tables are fixed once read. Load its file with those changes instead.")
        settings = changed(self.settings, changes, self.name)
        return replace(self, settings=settings, _used=dict(self._used))

    def rival(self, name: str) -> "Scenario":
        """The scenario if that rival is true."""
        settings = rival_settings(self.settings, name, self.name)
        changes = by_dotted_key(self.settings.rivals[name].changes)
        turned_off = tuple(key for key, value in changes.items() if value == 0)
        if name in self.inputs.rivals:
            return Scenario(settings, self.inputs.rivals[name], self.path, turned_off=turned_off)
        if settings.tables != self.settings.tables:
            raise InputError(f"Rival '{name}' changes a table, which needs a scenario file. Load one that lists it.")
        return Scenario(settings, self.inputs, self.path, self._derived, turned_off=turned_off)

    @property
    def rival_weights(self) -> dict[str, float]:
        """Each rival's weight, scaled so that they add up to 1."""
        total = sum(rival.weight for rival in self.settings.rivals.values())
        return {name: rival.weight / total for name, rival in self.settings.rivals.items()}

    def _summary(self) -> Summary:
        facts = [f"{self.size_in_words} of {self.days:,} days.", f"Invaded at first: {self.on_record.sum():g}."]
        if self.settings.assumed:
            facts.append(f"Assumed, not measured: {', '.join(self.settings.assumed)}.")
        return Summary(self.name, facts, self.inputs.lakes[["id", "name", "homes", "invaded"]].to_dict("records"))

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.size_in_words}>"

    def __getstate__(self) -> dict[str, Any]:
        # Derived arrays are far larger than the tables and quick to rebuild.
        return {item.name: getattr(self, item.name) for item in fields(self)} | {"_derived": {}, "_used": {}}

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def seasons(self) -> int:
        return self.settings.seasons

    @property
    def days(self) -> int:
        return self.settings.days

    @property
    def lake_count(self) -> int:
        return len(self.inputs.lakes)

    @property
    def size_in_words(self) -> str:
        counts = {"lake": self.lake_count, "boater": int(self.boaters.sum()), "season": self.seasons}
        return ", ".join(f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())

    @property
    def lakes(self) -> pd.DataFrame:
        """A copy of the lakes table."""
        return self.inputs.lakes.copy()

    @property
    def origins(self) -> pd.DataFrame:
        """A copy of the origins table."""
        return self.inputs.origins.copy()

    @cached_property
    def lake_ids(self) -> tuple[str, ...]:
        return tuple(self.inputs.lakes["id"])

    @cached_property
    def homes(self) -> Floats:
        return frozen(np.array(self.inputs.lakes["homes"], float))

    @cached_property
    def on_record(self) -> Floats:
        """The lakes' column `invaded`."""
        return frozen(np.array(self.inputs.lakes["invaded"], float))

    @cached_property
    def invaded_at_start(self) -> Floats:
        """The chances that futures start from: the record, and after a fit the invasions that it may have missed."""
        from abm.unseen.belief import chances_today  # which runs the model, and so needs this class

        settings, policy = self.settings, self.settings.policy
        if self.drawn_start is not None:
            return self.drawn_start
        if policy.detection == 1 or settings.fit.result is None:
            return self.on_record
        spread = settings.model_dump(include={"days", "start_year", "choice", "fleets", "spread"})
        depends_on = (spread, policy.detection, policy.survey_detection)
        start: Floats = self._shared("start", depends_on, lambda: frozen(chances_today(self)))
        return start

    @cached_property
    def can_charge(self) -> Flags:
        return frozen(np.array(self.inputs.lakes.get("can_charge", [True] * self.lake_count), bool))

    @cached_property
    def boaters(self) -> Ints:
        """Boaters by origin."""
        return frozen(np.array(self.inputs.origins["boaters"], np.int64))

    @cached_property
    def withstood(self) -> Floats:
        """The summed hazard rate that each lake has already faced and stayed clean under."""
        column = column_key(self.settings.spread.withstood)
        withstood: Floats = self._shared("withstood", column, lambda: self._withstood(column))
        return withstood

    def _withstood(self, column: str) -> Floats:
        lakes = self.inputs.lakes
        if column not in lakes and column != "withstood":
            raise InputError(f"'spread.withstood' names no column of the lakes. {suggestion(column, lakes.columns)}")
        if column in self.inputs.not_numeric or (column in lakes and (lakes[column] < 0).any()):
            raise InputError(f"{self.inputs.names['lakes']}: {column} must hold numbers, 0 or more.")
        return frozen(np.array(lakes[column].fillna(0) if column in lakes else np.zeros(len(lakes)), float))

    @cached_property
    def fleets(self) -> tuple[Fleet, ...]:
        return build_fleets(self.settings, self.inputs, self._shared)

    @cached_property
    def pathways(self) -> tuple[Pathway, ...]:
        """The pathways other than boats that are turned on."""
        return tuple(self._pathway(kind) for kind in known_pathways() if getattr(self.settings.spread, kind.weight_key))

    @cached_property
    def km(self) -> Floats:
        """One-way distance by [origin, lake]."""
        return frozen(travel_km(self.inputs, self.inputs.origins, "distances need places or a roads table"))

    @property
    def links(self) -> sparse.csr_array:
        """Link weights by [from, to]."""
        return self._pathway(Links).links

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The lake graph, read-only."""
        return nx.freeze(lake_graph(self.inputs, self.links))

    # These four describe the first fleet, which is the only one in most scenarios.

    @property
    def utility(self) -> Utility:
        return self.fleets[0].utility

    @property
    def weights(self) -> Weights:
        return self.utility.weights

    @property
    def group_sizes(self) -> Ints:
        return self.fleets[0].sizes

    @property
    def day_kinds(self) -> tuple[Ints, Ints]:
        return self.fleets[0].day_kinds

    @cached_property
    def suitability(self) -> Floats:
        """λ by [season or 1, lake]."""
        return build_suitability(self.settings, self.inputs)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the settings and the tables' contents, wherever and however they were saved."""
        digest = hashlib.sha256(self.settings.model_dump_json(exclude={"tables"}, exclude_defaults=True).encode())
        for inputs in (self.inputs, *self.inputs.rivals.values()):
            for frame in inputs.frames().values():
                digest.update(frame.drop(columns="row", errors="ignore").to_csv(lineterminator="\n").encode())
        return digest.hexdigest()

    def _pathway(self, kind: type[Pathway]) -> Pathway:
        spread, tables = self.settings.spread, self.inputs.frames()
        shape = {key: getattr(spread, key) for key in kind.shape_keys}
        parts = self._shared(kind.name, shape, lambda: (kind.connect(tables, shape), kind.inflow(tables, shape)))
        return kind(getattr(spread, kind.weight_key), *parts)

    def _shared(self, name: str, depends_on: object, build: Callable[[], Any]) -> Any:
        versions, depends_on = self._derived.get(name, []), (self.inputs, depends_on)
        kept = [self._used[name], *versions] if name in self._used else versions
        version = next((known for known in kept if known[0] == depends_on), None) or (depends_on, build())
        self._used[name] = version
        self._derived[name] = [version, *(other for other in versions if other is not version)][:KEPT_VERSIONS]
        return version[1]


def _warn_of_tables_left_out(settings: Settings, frames: Mapping[str, Any]) -> None:
    listed = settings.tables.model_dump(exclude_none=True) if settings.tables else {}
    for kind in listed:
        if kind not in frames:
            warnings.warn(
                f"These settings came with a table of {kind}, and the new scenario has none. Pass {kind}= a frame, or "
                f"{kind}=None to do without.",
                InputWarning,
                3,
            )


def by_season_and_lake(scenario: Scenario, **columns: Floats) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([range(1, scenario.seasons + 1), scenario.lake_ids], names=["season", "lake"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()


def group_count(scenario: Scenario) -> int:
    return sum(len(fleet.sizes) for fleet in scenario.fleets)
