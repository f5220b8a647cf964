"""Links: streams and channels from the links table, or else short-range drift between lakes within `link_km`."""

from collections.abc import Mapping
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from abm.basics.sphere import pairs_within, places
from abm.pathways.pathway import MOST_LINKS, Pathway, Tables

# A state's links take a second to find, so scenarios with the same places share them while any is in use.
_in_use: WeakValueDictionary[tuple[bytes, float, float], sparse.csr_array] = WeakValueDictionary()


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
        key = (lakes.tobytes(), shape["link_km"], shape["link_fade_km"])
        if (links := _in_use.get(key)) is None:
            start, end, km = pairs_within(lakes, lakes, shape["link_km"], "spread.link_km", MOST_LINKS)
            weights = np.exp(-km / (shape["link_fade_km"] or np.inf))
            apart = start != end
            links = _in_use[key] = sparse.csr_array((weights[apart], (start[apart], end[apart])), size)
        return links
