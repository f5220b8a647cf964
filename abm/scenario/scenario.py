"""The scenario: settings and tables, checked once and frozen."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from abm.basics.arrays import Flags, Floats, Ints, frozen
from abm.basics.errors import InputError
from abm.files.table import Table
from abm.scenario.lake_graph import graph_tables, lake_graph, link_weights, travel_km
from abm.scenario.settings import Settings, parse_settings, with_changes
from abm.scenario.tables import COLUMNS, Inputs, check_tables
from abm.scenario.terms import Utility, Weights, build_suitability, build_utility, refuse_size


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Everything that a run needs. Build one with `wakeline.load`, `from_frames` or `from_graph`."""

    settings: Settings
    inputs: Inputs
    path: Path | None = None
    # Distances and links depend on the tables alone, so scenarios made by `with_values` share them.
    _geography: dict[object, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        refuse_size(self.seasons * self.lake_count * 10, "Results for that many seasons and lakes")
        for derived in ("utility", "suitability", "links"):
            getattr(self, derived)

    @classmethod
    def from_frames(
        cls, settings: Mapping[str, Any], lakes: pd.DataFrame, origins: pd.DataFrame, **tables: pd.DataFrame | None
    ) -> "Scenario":
        """`settings` nests like a scenario file. Other tables: `utilities`, `suitability`, `roads`, `links`."""
        frames = {"lakes": lakes, "origins": origins} | tables
        if unknown := sorted(set(frames) - set(COLUMNS)):
            raise InputError(f"Unknown table '{unknown[0]}'. Use one of: {', '.join(COLUMNS)}.")
        named = {kind: Table.from_frame(frame, kind) for kind, frame in frames.items() if frame is not None}
        return cls(parse_settings({**settings, "tables": None}, "settings"), check_tables(named))

    @classmethod
    def from_graph(cls, settings: Mapping[str, Any], graph: nx.Graph, **tables: pd.DataFrame | None) -> "Scenario":
        """Nodes have a `kind` (lake, origin or junction) and their table's columns. Edges have `km` or `link`."""
        return cls.from_frames(settings, **(graph_tables(graph) | tables))

    def with_values(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, such as `{"spread.pickup": 0.05, "seasons": 10}`."""
        if any(key.partition(".")[0] == "tables" for key in changes):
            raise InputError("A scenario's tables are fixed once read. Load its file with those changes instead.")
        settings = parse_settings(with_changes(self.settings.model_dump(exclude_unset=True), changes), self.name)
        return Scenario(settings, self.inputs, self.path, self._geography)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.size_in_words}>"

    def __getstate__(self) -> dict[str, Any]:
        # Derived arrays are far larger than the tables and quick to rebuild.
        return {item.name: getattr(self, item.name) for item in fields(self)} | {"_geography": {}}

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
    def invaded_at_start(self) -> Floats:
        return frozen(np.array(self.inputs.lakes["invaded"], float))

    @cached_property
    def can_charge(self) -> Flags:
        return frozen(np.array(self.inputs.lakes.get("can_charge", [True] * self.lake_count), bool))

    @cached_property
    def boaters(self) -> Ints:
        """Boaters by origin."""
        return frozen(np.array(self.inputs.origins["boaters"], np.int64))

    @cached_property
    def group_sizes(self) -> Ints:
        """Boaters by group: by origin, or all together where nothing varies by origin."""
        return self.boaters if self.utility.pair.shape[2] > 1 else frozen(self.boaters.sum(keepdims=True))

    @property
    def km(self) -> Floats:
        """One-way distance by [origin, lake]."""
        if "km" not in self._geography:
            refuse_size(len(self.boaters) * self.lake_count, "Distances between that many origins and lakes")
            self._geography["km"] = frozen(travel_km(self.inputs))
        km: Floats = self._geography["km"]
        return km

    @property
    def links(self) -> sparse.csr_array:
        """Link weights by [from, to]."""
        key = ("links", self.settings.spread.link_km)
        if key not in self._geography:
            self._geography[key] = link_weights(self.inputs, self.settings.spread.link_km)
        return self._geography[key]

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The lake graph, read-only."""
        return nx.freeze(lake_graph(self.inputs, self.links))

    @cached_property
    def utility(self) -> Utility:
        travel_matters = self.settings.choice.cost_per_km > 0 or self.inputs.roads is not None
        return build_utility(self.settings, self.inputs, self.km if travel_matters else None)

    @cached_property
    def weights(self) -> Weights:
        return Weights.of(self.utility.pair)

    @cached_property
    def day_kinds(self) -> tuple[Ints, Ints]:
        return self.utility.day_kinds(self.days)

    @cached_property
    def suitability(self) -> Floats:
        """λ by [season or 1, lake]."""
        return build_suitability(self.settings, self.inputs)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the settings and the tables' contents, wherever and however they were saved."""
        digest = hashlib.sha256(self.settings.model_dump_json(exclude={"tables"}, exclude_defaults=True).encode())
        for kind in COLUMNS:
            if (frame := getattr(self.inputs, kind)) is not None:
                digest.update(frame.drop(columns="row", errors="ignore").to_csv(lineterminator="\n").encode())
        return digest.hexdigest()


def by_season_and_lake(scenario: Scenario, **columns: Floats) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([range(1, scenario.seasons + 1), scenario.lake_ids], names=["season", "lake"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()
