"""Links: streams and channels from the links table, or else short-range drift between lakes within `link_km`."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from abm.basics.sphere import pairs_within, places
from abm.pathways.pathway import MOST_LINKS, Pathway, Tables


class Links(Pathway):
    name = "links"
    weight_key = "link_weight"
    shape_keys = ("link_km", "link_fade_km")

    @staticmethod
    def connect(tables: Tables, shape: Mapping[str, float]) -> sparse.csr_array:
        size = (len(tables["lakes"]),) * 2
        if "links" in tables:
            ends = tables["links"][["from", "to"]].to_numpy(np.int32)
            return sparse.csr_array((tables["links"]["weight"].to_numpy(float), tuple(ends.T)), size)
        if not shape["link_km"]:
            return sparse.csr_array(size)
        lakes = places(tables["lakes"], "lakes", "'spread.link_km' needs places")
        start, end, km = pairs_within(lakes, lakes, shape["link_km"], "spread.link_km", MOST_LINKS)
        weights, apart = np.exp(-km / (shape["link_fade_km"] or np.inf)), start != end
        return sparse.csr_array((weights[apart], (start[apart], end[apart])), size)
