"""Which of a scenario's keys are fitted, and which are held."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from abm.basics.errors import InputError, suggestion
from abm.scenario import Scenario
from abm.scenario.settings import Settings

PRESSURE, PICKUP, SUITABILITY = "spread.pressure_weight", "spread.pickup", "spread.suitability"
BACKGROUND, LINK_WEIGHT, LINK_KM = "spread.background", "spread.link_weight", "spread.link_km"
CONSTANT, INCOME, AVERSION = "choice.constant", "choice.income_utility", "choice.invasion_aversion"
COST = "choice.cost_per_km"
LOWEST = {INCOME: 1e-6} | dict.fromkeys([COST, PRESSURE, PICKUP, BACKGROUND, LINK_WEIGHT], 0.0)


def in_range(key: str, value: float) -> float:
    """The nearest value that a scenario allows."""
    return float(np.clip(value, LOWEST.get(key, -np.inf), 1.0 if key == PICKUP else np.inf))


def weight_keys(settings: Settings, section: str) -> list[str]:
    return [f"{section}.weights.{name}" for name in getattr(settings, section).weights]


def spread_keys(settings: Settings) -> list[str]:
    """Of two keys that the data cannot tell apart, the later in this order is held."""
    return [PRESSURE, SUITABILITY, BACKGROUND, LINK_WEIGHT, *weight_keys(settings, "spread"), PICKUP]


def choice_keys(settings: Settings) -> list[str]:
    return [CONSTANT, *weight_keys(settings, "choice"), INCOME, AVERSION, COST]


def short(key: str) -> str:
    """A key without its section. Both sections have weights, so those keep it."""
    return key if ".weights." in key else key.partition(".")[2]


def full_keys(names: Iterable[str], settings: Settings) -> list[str]:
    known = [*spread_keys(settings), LINK_KM, *choice_keys(settings)]
    spellings = {short(key): key for key in known} | {key: key for key in known}
    for name in (names := list(names)):
        if name not in spellings:
            new_weight = f"Give the scenario that weight first, as with --set '{name}=0'."
            hint = new_weight if ".weights." in name else suggestion(name, spellings)
            raise InputError(f"'{name}' is not a coefficient that can be fitted. {hint}")
    return list(dict.fromkeys(spellings[name] for name in names))


@dataclass
class Plan:
    """The keys to fit. Each stage of the fit takes out those that its data cannot speak to, and says why."""

    free: list[str]
    asked: list[str]
    held: dict[str, str] = field(default_factory=dict)
    confounded: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, scenario: Scenario) -> "Plan":
        settings = scenario.settings
        asked, fixed = full_keys(settings.fit.free, settings), full_keys(settings.fit.fixed, settings)
        if both := [key for key in asked if key in fixed]:
            raise InputError(f"'{both[0]}' is both free and fixed. Take it out of one of them.")
        named = {f"spread.{name}" for name in settings.spread.model_fields_set} | {*weight_keys(settings, "spread")}
        usual = [key for key in spread_keys(settings) if key in named]
        usual += [LINK_KM] * (LINK_KM in settings.assumed)
        if has_trip_counts(scenario):
            usual += choice_keys(settings)
        elif settings.fit.trips_per_boat:
            usual.append(CONSTANT)
        plan = cls([key for key in dict.fromkeys([*usual, *asked]) if key not in fixed], asked)
        plan.held |= dict.fromkeys(fixed, "it is fixed")
        for key, reason in {
            PICKUP: "only its product with pressure_weight shows in the data",
            COST: "only its product with income_utility shows in the data",
            AVERSION: "busy lakes are invaded first, so counts make invaded lakes look attractive",
        }.items():
            if key not in asked:
                plan.hold(key, reason)
        return plan

    def among(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if key in self.free]

    def hold(self, key: str, reason: str) -> None:
        if key in self.free:
            self.free.remove(key)
            self.held[key] = reason

    def hold_confounded(self, key: str, partners: list[str]) -> None:
        """Hold a key whose effect its partners can mimic. With no partners, it has no effect on the data."""
        if not partners:
            self.hold(key, "it has no effect on these data")
            return
        self.hold(key, f"the data cannot tell it apart from {' and '.join(partners)}")
        if key in self.asked or {*partners} <= {*self.asked}:
            self.confounded.append([*partners, key])
            self.notes.append(
                f"The data cannot tell {' and '.join([*partners, key])} apart. Their values are one of many sets that "
                f"fit equally well, so they have no intervals. Fix {key} to get them."
            )


def has_trip_counts(scenario: Scenario) -> bool:
    lakes = scenario.inputs.lakes
    return "observed_trips" in lakes and bool(lakes["observed_trips"].notna().any())
