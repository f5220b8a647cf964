"""A pathway that no boat drives, and so no fee reaches.

To add one, put a subclass in a file of this folder. Its keys then belong to a scenario's [spread] section, and the
forecast, its adjoint, both engines and the fit all use it.
"""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import sparse

from abm import pathways
from abm.basics.arrays import Floats, Ints, dense

MOST_LINKS = 20_000_000
# A scenario's checked tables by kind. Outside `lakes` and `origins`, a lake is named by its position.
Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Pathway:
    """Pressure on each lake, in arrivals a season: `weight` × (`outside` + Σ_j x_j `links`_ji)."""

    name: ClassVar[str]
    weight_key: ClassVar[str]  # the key of [spread] that holds its weight; 0, the default, turns it off
    shape_keys: ClassVar[tuple[str, ...]] = ()  # further keys, such as a distance; each is 0 by default

    weight: float
    links: sparse.csr_array  # by [from, to]: what an invaded lake passes on
    outside: Floats  # by lake: what arrives whichever lakes are invaded

    @staticmethod
    def connect(tables: Tables, shape: Mapping[str, float]) -> sparse.csr_array:
        """`links`, given the values of `shape_keys`."""
        return sparse.csr_array((len(tables["lakes"]),) * 2)

    @staticmethod
    def inflow(tables: Tables, shape: Mapping[str, float]) -> Floats:
        """`outside`, given the values of `shape_keys`."""
        return np.zeros(len(tables["lakes"]))

    def pressure(self, invaded: Floats) -> Floats:
        links, sources = self.links, np.flatnonzero(invaded)
        if links.nnz > 100_000 and invaded.ndim == 1 and 5 * len(sources) < len(invaded):  # most links carry nothing
            invaded, links = invaded[sources], links[sources]
        pressure: Floats = self.weight * (self.outside + invaded @ links)
        return pressure

    def pull_back(self, by_pressure: Floats) -> Floats:
        """Turn a gradient with respect to the pressure into one with respect to the lakes' state."""
        by_state: Floats = self.weight * (self.links @ by_pressure)
        return by_state

    def between(self, sources: Ints, targets: Ints) -> Floats:
        """The pressure by [source, target] if the sources are invaded."""
        return self.weight * dense(self.links[sources][:, targets])


@cache
def known_pathways() -> tuple[type[Pathway], ...]:
    """Every pathway in this folder, in the order of their files' names."""
    files = sorted(module.name for module in pkgutil.iter_modules(pathways.__path__))
    modules = [import_module(f"{pathways.__name__}.{file}").__name__ for file in files]
    return tuple(kind for module in modules for kind in Pathway.__subclasses__() if kind.__module__ == module)
