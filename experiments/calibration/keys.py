"""Which of a scenario's keys are fitted, and which are held."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError, suggestion
from abm.pathways.pathway import Pathway, known_pathways
from abm.scenario import Scenario
from abm.scenario.settings import Settings, by_dotted_key
from abm.scenario.uncertainty import standing
from experiments.calibration.remarks import Held, Note, Remark

PRESSURE, PICKUP, SUITABILITY = "spread.pressure_weight", "spread.pickup", "spread.suitability"
LAKE_VARIANCE, YEAR_SD, DRIFT_SD = VARIANCES = "spread.lake_variance", "spread.year_sd", "spread.drift_sd"
LINK_WEIGHT, LINK_KM = "spread.link_weight", "spread.link_km"
CONSTANT, INCOME, AVERSION = "choice.constant", "choice.income_utility", "choice.invasion_aversion"
COST, STATED = "choice.cost_per_km", "fit.trips_per_boat"
# An effect this near to a blend of others is one, but for the error of a numerical derivative.
TOLERANCE = 1e-4


def in_range(key: str, value: float) -> float:
    """The nearest value that a scenario allows."""
    name = "a weight" if ".weights." in key else key.rpartition(".")[2]
    if name in ("a weight", "constant", "suitability", "invasion_aversion"):
        return float(value)
    highest = {"pickup": 1, "lakeside_share": 1, "lake_variance": 100, "year_sd": 5, "drift_sd": 5}.get(name, np.inf)
    return float(np.clip(value, 1e-6 if key == INCOME else 0, highest))


def fleet_key(settings: Settings, fleet: str, name: str) -> str:
    """The key that gives a fleet its value: its own if it has one, and otherwise the ordinary boaters'."""
    if fleet and getattr(settings.fleets[fleet], name) is not None:
        return f"fleets.{fleet}.{name}"
    return PICKUP if name == "pickup" else f"choice.{name}"


def pathway_keys() -> dict[str, type[Pathway]]:
    return {f"spread.{kind.weight_key}": kind for kind in known_pathways()}


def weight_keys(settings: Settings, section: str) -> list[str]:
    return [f"{section}.weights.{name}" for name in getattr(settings, section).weights]


def spread_keys(settings: Settings) -> list[str]:
    """Of two keys that the data cannot tell apart, the later in this order is held."""
    pickups = [f"fleets.{name}.pickup" for name in settings.fleets]
    return [PRESSURE, SUITABILITY, *pathway_keys(), *weight_keys(settings, "spread"), *pickups, PICKUP, *VARIANCES]


def choice_keys(settings: Settings) -> list[str]:
    return [CONSTANT, *weight_keys(settings, "choice"), INCOME, AVERSION, COST]


def move_keys(settings: Settings) -> list[str]:
    return [COST, *(f"fleets.{name}.{key}" for name in settings.fleets for key in ("cost_per_km", "lakeside_share"))]


def known_keys(settings: Settings) -> list[str]:
    constants = [f"fleets.{name}.constant" for name in settings.fleets]
    return [*spread_keys(settings), LINK_KM, *choice_keys(settings), *move_keys(settings), *constants]


def short(key: str) -> str:
    """A key without its section. Weights and fleets' keys keep it, as their names are not unique."""
    return key if ".weights." in key or key.startswith("fleets.") else key.partition(".")[2]


def full_keys(names: Iterable[str], known: Collection[str]) -> list[str]:
    spellings = {short(key): key for key in known} | {key: key for key in known}
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in spellings:
            new_weight = f"Give the scenario that weight first, by setting {name} to 0."
            hint = new_weight if ".weights." in name else suggestion(name, spellings)
            raise InputError(f"'{name}' is not a coefficient that can be fitted. {hint}")
    return list(dict.fromkeys(spellings[name] for name in names))


def keys_of_any_rival(scenario: Scenario) -> list[str]:
    rivals = [scenario, *map(scenario.rival, scenario.settings.rivals)]
    return list(dict.fromkeys(key for rival in rivals for key in known_keys(rival.settings)))


def turned_off(rival: Scenario) -> list[str]:
    """The keys that a rival sets to 0. Fitting them would make it another explanation."""
    settings = rival.settings
    named = [key for key in known_keys(settings) if key in (*rival.turned_off, *settings.fit.turned_off)]
    return [key for key in named if settings.value(key) == 0 and key not in standing(settings)]


def with_requests(scenario: Scenario, free: Iterable[str], fix: Iterable[str], trips: float | None) -> Scenario:
    """The scenario with a caller's requests in its [fit] section, where they override the file's."""
    settings = scenario.settings
    known = keys_of_any_rival(scenario)
    free = full_keys(free, known)
    fix = full_keys(fix, known)
    fix += [key for key in turned_off(scenario) if key not in free + fix]
    changes: dict[str, object] = {
        "fit.free": [key for key in full_keys(settings.fit.free, known) if key not in free + fix] + free,
        "fit.fixed": [key for key in full_keys(settings.fit.fixed, known) if key not in free + fix] + fix,
    }
    if trips is not None:
        changes |= {STATED: trips, "assumed": [key for key in settings.assumed if key != STATED]}
    return scenario.with_values(changes)


@dataclass
class FreeKeys:
    """The keys to fit. Each stage of the fit takes out those that its data cannot speak to, and says why."""

    free: list[str]
    asked: list[str]
    held: dict[str, Remark] = field(default_factory=dict)
    confounded: list[list[str]] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    on_trial: dict[str, list[str]] = field(default_factory=dict)  # the keys of each named group of terms
    dropped: list[str] = field(default_factory=list)  # those that lost their trial, and are held at 0

    @classmethod
    def of(cls, scenario: Scenario, of_any_rival: Collection[str] = (), off: Collection[str] = ()) -> "FreeKeys":
        """The keys that the scenario names or asks for. Those that a rival turns `off` are not among them."""
        settings = scenario.settings
        known = known_keys(settings)
        asked, fixed = (
            [key for key in full_keys(names, [*known, *of_any_rival]) if key in known and key not in off]
            for names in (settings.fit.free, settings.fit.fixed)
        )
        if both := [key for key in asked if key in fixed]:
            raise InputError(f"'{both[0]}' is both free and fixed. Take it out of one of them.")
        named = by_dotted_key(settings.model_dump(include={"spread", "fleets"}, exclude_unset=True))
        usual = [key for key in spread_keys(settings) if key in named]
        if LINK_KM in settings.assumed and not settings.spread.link_fade_km:
            usual.append(LINK_KM)
        if has_trip_counts(scenario):
            usual += choice_keys(settings)
        elif settings.fit.trips_per_boat:
            usual.append(CONSTANT)
        has_moves = scenario.inputs.moves is not None
        if has_moves:
            usual += [key for key in move_keys(settings) if key in named or key == COST]
        elif lacking := [key for key in asked if key in move_keys(settings) and key != COST]:
            raise InputError(f"There is nothing to fit '{lacking[0]}' to. Please give the scenario a moves table.")
        keys = cls([key for key in dict.fromkeys([*usual, *asked]) if key not in (*fixed, *off)], asked)
        keys.held |= dict.fromkeys(fixed, Held.FIXED())
        for key, reason in (
            (PICKUP, Held.PICKUP_PRODUCT),
            (INCOME if has_moves else COST, Held.TRAVEL_PRODUCT),
            (AVERSION, Held.BUSY_LAKES_FALL_FIRST),
        ):
            if key not in asked:
                keys.hold(key, reason())
        if settings.spread.hazard != "exponential":
            for key in VARIANCES:
                keys.hold(key, Held.NOT_EXPONENTIAL())
        for name, terms in settings.fit.on_trial.items():
            weights = {f"spread.weights.{term}": term for term in terms}
            keys.on_trial[name] = [key for key in weights if key not in asked]
            if unknown := [term for key, term in weights.items() if key not in (*known, *of_any_rival)]:
                keys.remarks.append(Note.NO_SUCH_TERM(trial=name, terms=unknown))
        return keys

    def among(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if key in self.free]

    def hold(self, key: str, reason: Remark) -> None:
        if key in self.free:
            self.free.remove(key)
            self.held[key] = reason

    def drop(self, keys: list[str], reason: Remark) -> None:
        self.dropped += keys
        for key in keys:
            self.hold(key, reason)

    def take_verdicts(self, fitted: Settings) -> None:
        """Drop the terms that an earlier fit dropped, and keep the others, with no new trial."""
        verdicts = standing(fitted)
        for name, keys in self.on_trial.items():
            lost = [key for key in self.among(keys) if key in verdicts and verdicts[key].estimate == 0]
            self.drop(lost, Held.LOST_TRIAL(trial=name))
            self.on_trial[name] = [key for key in keys if key not in verdicts]

    def hold_confounded(self, key: str, partners: list[str]) -> None:
        """Hold a key whose effect its partners can mimic. With no partners, it has no effect on the data."""
        if not partners:
            self.hold(key, Held.NO_EFFECT())
            return
        self.hold(key, Held.CONFOUNDED(partners=partners))
        if key in self.asked or {*partners} <= {*self.asked}:
            self.confounded.append([*partners, key])
            self.remarks.append(Note.CONFOUNDED(keys=[*partners, key], held=key))

    def hold_redundant(self, keys: Sequence[str], effects: Floats) -> None:
        """Hold each key whose effect, by [observation, key], is a blend of earlier keys' effects."""
        kept: dict[str, Floats] = {}
        for key, effect in zip(keys, np.transpose(np.linalg.qr(effects, mode="r")), strict=True):
            effect = effect / (np.linalg.norm(effect) or 1)
            earlier = np.reshape([*kept.values()], (len(kept), len(effect))).T
            blend = np.linalg.lstsq(earlier, effect)[0]
            if np.linalg.norm(effect - earlier @ blend) > TOLERANCE:
                kept[key] = effect
            else:
                partners = [other for other, part in zip(kept, blend, strict=True) if abs(part) > 10 * TOLERANCE]
                self.hold_confounded(key, partners)


def has_trip_counts(scenario: Scenario) -> bool:
    lakes = scenario.inputs.lakes
    return "observed_trips" in lakes and bool(lakes["observed_trips"].notna().any())
