"""The background: a steady pressure on every lake, from outside the region or from causes that the model leaves out."""

from collections.abc import Mapping

import numpy as np

from abm.basics.arrays import Floats
from abm.pathways.pathway import Pathway, Tables


class Background(Pathway):
    name = "background"
    weight_key = "background"

    @staticmethod
    def inflow(tables: Tables, shape: Mapping[str, float]) -> Floats:
        return np.ones(len(tables["lakes"]))
