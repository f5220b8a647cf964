"""The fleets' shares and reach, from inspectors' records of the lake at which each boat was last launched.

Inspectors are not placed at random, so the likelihood is that of the previous lake, given the lake of inspection.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import approx_fprime, minimize

from abm.basics.arrays import Floats, Ints, dense
from abm.basics.errors import InputError
from abm.basics.sphere import great_circle_km, places
from abm.choice import Fleet
from abm.scenario import Scenario
from abm.scenario.fleets import NO_ROW
from experiments.calibration.keys import CONSTANT, FreeKeys, in_range, move_keys
from experiments.calibration.posterior import NORMAL_95
from experiments.calibration.remarks import Alert, Note
from experiments.calibration.trips import constants_for_trips

# This share of the records may name any lake, so that one that no fleet can explain does not decide the fit.
STRAY = 1e-3
FEWEST_MOVES = 50
BANDS_KM = 2.5 * 2.0 ** np.arange(13)


@dataclass(frozen=True)
class MovesFit:
    intervals: dict[str, tuple[float, float, float]] = field(default_factory=dict)  # estimate, low and high
    constants: dict[str, float] = field(default_factory=dict)  # which keep the stated trips a boat
    distances: list[dict[str, float]] = field(default_factory=list)
    evidence: float = 0.0  # the log-likelihood, less Schwarz's penalty for each fitted key
    converged: bool = True


def fit_moves(scenario: Scenario, keys: FreeKeys) -> MovesFit:
    if (table := scenario.inputs.moves) is None:
        return MovesFit()
    table = table[(table["from"] != table["to"]) & (table["count"] > 0)]
    if table.empty:
        raise InputError(
            f"{scenario.inputs.names['moves']} has no move between two lakes. Add some, or drop the table."
        )
    settings = scenario.settings
    counts = table["count"].to_numpy()
    previous = table["from"].to_numpy()
    inspected, column = np.unique(table["to"], return_inverse=True)
    stated = settings.fit.trips_per_boat if CONSTANT in keys.free else None
    free = keys.among(move_keys(settings))
    shares = {name: fleet.lakeside_share for name, fleet in settings.fleets.items()}
    sharing = [name for name in shares if f"fleets.{name}.lakeside_share" in free]
    costs = [key for key in free if key.endswith("cost_per_km")]
    room = 1 - sum(shares[name] for name in shares.keys() - sharing)
    # Flows are in proportion to boats, so they are worked out once for even shares and then scaled.
    even = shares | dict.fromkeys(sharing, room / (len(sharing) + 1))
    base = scenario.with_values({f"fleets.{name}.lakeside_share": even[name] for name in sharing})

    def values(point: Floats) -> dict[str, float]:
        odds = np.exp(point[len(costs) :])
        numbers = [*np.exp(point[: len(costs)]), *(room * odds / (1 + odds.sum()))]
        return dict(zip([*costs, *(f"fleets.{name}.lakeside_share" for name in sharing)], numbers, strict=True))

    @lru_cache(len(costs) + 2)
    def flows(*log_costs: float) -> list[tuple[str | None, Floats, Floats]]:
        world = base.with_values(dict(zip(costs, np.exp(log_costs), strict=True)))
        world = world.with_values(constants_for_trips(world, stated)) if stated else world
        parts = (part for fleet in world.fleets for part in _flows(fleet, world.on_record, inspected))
        return [(owner, *_of_moves(left, right, previous, column, inspected)) for owner, left, right in parts]

    def log_chances(point: Floats) -> Floats:
        tried = shares | {name: values(point)[f"fleets.{name}.lakeside_share"] for name in sharing}
        scale: dict[str | None, float] = {name: tried[name] / (even[name] or 1) for name in tried}
        scale |= {None: 1.0, "": (1 - sum(tried.values())) / (1 - sum(even.values()) or 1)}
        moves, totals = np.sum([scale[owner] * np.array(flow) for owner, *flow in flows(*point[: len(costs)])], axis=0)
        chances: Floats = np.log((1 - STRAY) * moves / np.maximum(totals, 1e-300) + STRAY / scenario.lake_count)
        return chances

    def slopes(point: Floats) -> Floats:
        return np.reshape(approx_fprime(point, log_chances, 1e-5), (len(counts), len(point)))

    usual = 1 / (2 * 30 * settings.choice.income_utility)  # utility falls by 1 in 30 km
    point = start = np.log([settings.value(key) or usual for key in costs] + [1.0] * len(sharing))
    if free:
        keys.hold_redundant(list(values(start)), slopes(start) * (np.abs(slopes(start)).max(axis=0) > 1e-7))
    if keys.among(free) != free:
        return fit_moves(scenario, keys)

    # A weak prior, with an sd of 3 in the log of a cost and the log-odds of a share, keeps every value finite.
    def covariance(point: Floats) -> Floats:
        return np.linalg.inv(slopes(point).T * counts @ slopes(point) + np.eye(len(point)) / 9)

    def loss(steps: Floats) -> tuple[float, Floats]:
        shift = np.clip(root @ steps, -12, 12)
        gradient = shift / 9 - counts @ slopes(start + shift)
        return shift @ shift / 18 - counts @ log_chances(start + shift), gradient @ root

    intervals = {}
    converged = True
    if free:
        root = np.linalg.cholesky(covariance(start))
        search = minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", options={"gtol": 0.02, "ftol": 1e-9})
        point = start + np.clip(root @ search.x, -12, 12)
        converged = bool(np.abs(search.jac).max() < 1)
        margins = NORMAL_95 * np.diag(np.sqrt(covariance(point).diagonal()))
        for (key, estimate), margin in zip(values(point).items(), margins, strict=True):
            intervals[key] = (in_range(key, estimate), values(point - margin)[key], values(point + margin)[key])
    keys.free = [key for key in keys.free if key not in free]
    world = scenario.with_values(values(point))
    constants = constants_for_trips(world, stated) if stated and free else {}
    keys.remarks.append(Note.MOVES(moves=counts.sum(), lakes=len(inspected)))
    evidence = counts @ log_chances(point) - len(free) * math.log(1 + counts.sum()) / 2
    if counts.sum() < FEWEST_MOVES:
        evidence = 0.0
        keys.remarks.append(Alert.TOO_FEW_MOVES(table=scenario.inputs.names["moves"], moves=counts.sum()))
    distances = _distances(world.with_values(constants), previous, inspected, column, counts)
    return MovesFit(intervals, constants, distances, float(evidence), converged)


def _flows(fleet: Fleet, invaded: Floats, inspected: Ints) -> list[tuple[str | None, Any, Any]]:
    """Moves by [from, to] as a product `left.T @ right`, for a fleet's lakeside boats and then for its listed ones.

    Each comes with the name whose share scales it: the fleet's, "" for the ordinary boaters, or None.
    """
    chosen = fleet.choices(0, np.zeros(len(invaded)), invaded)
    if sparse.issparse(chosen.pair[0]) and len(chosen.scale) == 1:
        daily = sparse.csr_array(chosen.pair[0] * chosen.lake * chosen.scale.T)
    else:
        daily = chosen.of_lakes(slice(None)).mean(axis=0)
    out = np.clip(daily.sum(axis=1), 1e-100, 1 - 1e-16)
    later_launches = np.maximum(fleet.days * out + np.expm1(fleet.days * np.log1p(-out)), 0)  # all but a boat's first
    boats = fleet.origins["boaters"].to_numpy()
    lakeside = fleet.origins.index == NO_ROW
    parts = [(fleet.name, boats * lakeside), (None if fleet.name else "", boats * ~lakeside)]
    parts = [(owner, sizes if len(out) > 1 else sizes.sum(keepdims=True)) for owner, sizes in parts if sizes.any()]
    return [(owner, daily, daily[:, inspected] * (sizes * later_launches / out**2)[:, None]) for owner, sizes in parts]


def _of_moves(left: Any, right: Any, previous: Ints, column: Ints, inspected: Ints) -> tuple[Floats, Floats]:
    """For each recorded move: the boats that make it, and all that reach its lake from another."""
    sources, row = np.unique(previous, return_inverse=True)
    totals = left.sum(axis=1) @ right - (left[:, inspected] * right).sum(axis=0)
    return dense(left[:, sources].T @ right)[row, column], totals[column]


def _distances(
    world: Scenario, previous: Ints, inspected: Ints, column: Ints, counts: Floats
) -> list[dict[str, float]]:
    """The share of moves in each band of distance, as recorded and as fitted at the same lakes."""
    if world.inputs.lakes.reindex(columns=["lat", "lon"]).isna().any(axis=None):
        return []
    lakes = places(world.inputs.lakes, "lakes", "")
    band = np.searchsorted(BANDS_KM[:-1], great_circle_km(lakes, lakes[inspected]))
    parts = (part for fleet in world.fleets for part in _flows(fleet, world.on_record, inspected))
    moves = sum((dense(left.T @ right) for _, left, right in parts), np.zeros(band.shape))
    moves[inspected, np.arange(len(inspected))] = 0
    moves *= np.bincount(column, counts) / np.maximum(moves.sum(axis=0), 1e-300)
    observed, fitted = (
        np.bincount(bands, boats, len(BANDS_KM)) / counts.sum()
        for bands, boats in ((band[previous, column], counts), (band.ravel(), moves.ravel()))
    )
    used = np.flatnonzero(observed + fitted > 1e-4)[-1] + 1
    rows = np.column_stack([BANDS_KM, observed, fitted])[:used].round(4).tolist()
    return [dict(zip(("up_to_km", "observed", "fitted"), row, strict=True)) for row in rows]
