"""A scenario's fleets: whose boats they are, where they are kept, and the utility Z of each lake to them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from abm.basics.arrays import Floats, Ints, Matrix, frozen
from abm.basics.errors import InputError, suggestion
from abm.basics.sphere import EARTH_RADIUS_KM, great_circle_km, pairs_within, places
from abm.basics.utility import Utility
from abm.choice import Fleet
from abm.scenario.lake_graph import road_km
from abm.scenario.settings import FleetKeys, Settings
from abm.scenario.tables import EVERY, HOME, Inputs
from abm.scenario.terms import MOST_CELLS, refuse_late, refuse_size, spread_out, weighted_terms

# Called with a name, the values that a thing depends on, and how to build it. It may return one built earlier.
Shared = Callable[[str, object, Callable[[], Any]], Any]
NO_ROW = -1  # a lakeside origin's position in the origins table


def build_fleets(settings: Settings, inputs: Inputs, shared: Shared) -> tuple[Fleet, ...]:
    """The ordinary boaters, if there are any, and then each named fleet that has origins."""
    lakeside = {name: (keys.lakeside_share, keys.cell_km) for name, keys in settings.fleets.items()}
    fleets = []
    for name, origins in shared("origins", lakeside, lambda: _origins_by_fleet(settings, inputs)).items():
        keys: Any = settings.fleet_keys(name)
        per_km = float(f"{keys.income_utility * keys.cost_per_km * 2:.13g}")  # equal products must compare equal
        place = (lakeside, keys.range_km, per_km > 0)
        km = shared(f"km of {name}", place, lambda: _reach(inputs, origins, name, keys))  # noqa: B023
        tastes = (place, per_km, keys.constant, keys.weights, settings.seasons, settings.days)
        utility = shared(f"utility of {name}", tastes, lambda: _utility(settings, inputs, origins, keys, km))  # noqa: B023
        coefficients = (keys.income_utility, keys.invasion_aversion, keys.pickup)
        season = (settings.days, min(settings.spread.survival_days, settings.days), settings.welfare == "linear")
        fleets.append(Fleet(name, origins, utility, *coefficients, *season, keys.nesting))
    return tuple(fleets)


def travel_km(inputs: Inputs, origins: pd.DataFrame, why: str) -> Floats:
    """One-way km by [origin, lake]. No road leads to a lakeside origin, so its boats go as the crow flies."""
    refuse_size(len(origins) * len(inputs.lakes), "Distances between that many origins and lakes", "Give a range_km.")
    km = np.empty((len(origins), len(inputs.lakes)))
    by_road = (origins.index != NO_ROW) & (inputs.roads is not None)
    if by_road.any():
        km[by_road] = road_km(inputs, origins.index[by_road].to_numpy())
    if not by_road.all():
        km[~by_road] = great_circle_km(*_places(inputs, origins[~by_road], why))
    return km


def _origins_by_fleet(settings: Settings, inputs: Inputs) -> dict[str, pd.DataFrame]:
    table = inputs.origins
    member = table["fleet"] if "fleet" in table else pd.Series("", table.index)
    if unknown := sorted(set(member) - {"", *settings.fleets}):
        hint = suggestion(unknown[0], settings.fleets) if settings.fleets else f"Add [fleets.{unknown[0]}]."
        raise InputError(f"{inputs.names['origins']} names the fleet '{unknown[0]}', which the scenario lacks. {hint}")
    origins = {name: table[member == name] for name in ("", *settings.fleets)}
    for name, keys in settings.fleets.items():
        if not len(origins[name]) and "lakeside_share" not in keys.model_fields_set:
            raise InputError(
                f"The fleet '{name}' has no boats, so its keys would do nothing. Check its spelling, name it in the "
                "origins' column 'fleet', or give it a lakeside_share."
            )
    shares = np.array([keys.lakeside_share for keys in settings.fleets.values()])
    if shares.any():
        ordinary = origins[""]["boaters"].to_numpy()
        left, *taken = apportion(ordinary.sum(), np.array([max(1 - shares.sum(), 0), *shares]))
        origins[""] = origins[""].assign(boaters=apportion(left, ordinary))
        for (name, keys), boats in zip(settings.fleets.items(), taken, strict=True):
            if boats:
                origins[name] = pd.concat([origins[name], _lakeside(inputs, name, keys.cell_km, boats)])
    return {name: frame for name, frame in origins.items() if len(frame)}


def _lakeside(inputs: Inputs, name: str, cell_km: float, boats: int) -> pd.DataFrame:
    """An origin for each square cell, at the mean place of its homes and with boats in proportion to them."""
    lakes, why = inputs.lakes[inputs.lakes["homes"] > 0], f"'fleets.{name}.lakeside_share' keeps boats at lakes' homes"
    if not len(lakes):
        raise InputError(f"{why}, but no lake has any. Set it to 0.")
    degrees, homes = places(lakes, inputs.names["lakes"], why), lakes["homes"].to_numpy()
    km = np.radians(degrees) * EARTH_RADIUS_KM * [1, np.cos(np.radians(degrees[:, 0].mean()))]
    cell = np.unique(km // cell_km, axis=0, return_inverse=True)[1].ravel()
    total = np.bincount(cell, homes)
    lat, lon = (np.bincount(cell, homes * part) / total for part in degrees.T)
    nearby = lakes["name"].to_numpy()[pd.Series(homes).groupby(cell).idxmax()]
    cells = {"id": [f"{name}-{number}" for number in range(1, len(total) + 1)], "name": [f"near {n}" for n in nearby]}
    frame = pd.DataFrame(cells | {"lat": lat, "lon": lon, "boaters": apportion(boats, total)}, [NO_ROW] * len(total))
    return frame[frame["boaters"] > 0]


def apportion(total: int, weights: Floats | Ints) -> Ints:
    """Whole numbers in proportion to the weights that add up to the total, by largest remainders."""
    exact = total * (weights / (weights.sum() or 1))
    counts = exact.astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts


def _reach(inputs: Inputs, origins: pd.DataFrame, name: str, keys: FleetKeys) -> Matrix | None:
    """One-way km by [origin, lake], or None where distance plays no part. With a range it holds the pairs in range."""
    if keys.range_km is None:
        why = f"'{f'fleets.{name}' if name else 'choice'}.cost_per_km' needs places or a roads table"
        return travel_km(inputs, origins, why) if keys.cost_per_km or inputs.roads is not None else None
    key = f"fleets.{name}.range_km"
    if inputs.roads is None:
        origin, lake, km = pairs_within(
            *_places(inputs, origins, f"'{key}' needs places"), keys.range_km, key, MOST_CELLS // 3
        )
    else:
        every = travel_km(inputs, origins, f"'{key}' needs places")
        origin, lake = np.array(np.nonzero(every <= keys.range_km), np.int32)
        km = every[origin, lake]
    return sparse.csr_array((km, (origin, lake)), (len(origins), len(inputs.lakes)))


def _places(inputs: Inputs, origins: pd.DataFrame, why: str) -> tuple[Floats, Floats]:
    return places(origins, inputs.names["origins"], why), places(inputs.lakes, inputs.names["lakes"], why)


def _utility(settings: Settings, inputs: Inputs, origins: pd.DataFrame, keys: Any, km: Matrix | None) -> Utility:
    appeal = keys.constant + weighted_terms(inputs, keys.weights, "choice.weights")
    per_km, (lake, home) = keys.income_utility * keys.cost_per_km * 2, _listed_utilities(settings, inputs, origins)
    if km is not None and sparse.issparse(km):
        if lake.shape[2] == 1:
            pair = sparse.csr_array((appeal[km.indices] - per_km * km.data, km.indices, km.indptr), km.shape)
            return Utility(pair, lake[:, :, 0], np.broadcast_to(home, (*home.shape[:2], len(origins))).copy())
        pairs, km = km.tocoo(), np.full(km.shape, np.inf)  # utilities listed by origin and lake are dense already
        km[pairs.row, pairs.col] = pairs.data
    pair = appeal[None, None, None]
    if km is not None:
        reachable = np.isfinite(km)
        pair = np.where(reachable, pair - per_km * np.where(reachable, km, 0), -np.inf)
    if lake.shape[2] > 1:
        pair, lake = pair + lake, np.zeros((1, 1, 1, len(appeal)))
    groups = max(pair.shape[2], home.shape[2])
    refuse_size(pair.size // pair.shape[2] * groups, "The utilities")
    pair = np.broadcast_to(pair, (*pair.shape[:2], groups, len(appeal))).copy()
    home = np.broadcast_to(home, (*home.shape[:2], groups)).copy()
    return Utility(frozen(pair), frozen(lake[:, :, 0]), frozen(home))


def _listed_utilities(settings: Settings, inputs: Inputs, origins: pd.DataFrame) -> tuple[Floats, Floats]:
    """The utilities table for some origins: the lakes' by [season, day, origin, lake], and home's without the last."""
    lakes = len(inputs.lakes)
    if (rows := inputs.utilities) is None:
        return np.zeros((1, 1, 1, lakes)), np.zeros((1, 1, 1))
    name = inputs.names["utilities"]
    refuse_late(rows, name, season=settings.seasons, day=settings.days)
    position = {row: place for place, row in enumerate(origins.index)} | {EVERY: EVERY}
    rows = rows[rows["origin"].isin(position)]
    rows = rows.assign(origin=rows["origin"].map(position).astype(int))
    sizes = {"season": settings.seasons, "day": settings.days, "origin": len(origins)}
    lake = spread_out(rows[rows["lake"] != HOME], "utility", sizes | {"lake": lakes}, name)
    return lake + np.zeros(lakes), spread_out(rows[rows["lake"] == HOME], "utility", sizes, name)
