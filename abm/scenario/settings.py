"""The keys of a scenario file, with their ranges and defaults."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from abm.basics.errors import InputError, suggestion

NonNegative = Annotated[float, Field(ge=0)]
Chance = Annotated[float, Field(ge=0, le=1)]
Keys = Annotated[tuple[str, ...], Field(strict=False)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class TableFiles(Section):
    lakes: str
    origins: str
    utilities: str | None = None
    suitability: str | None = None
    roads: str | None = None
    links: str | None = None


class Choice(Section):
    income_utility: Annotated[float, Field(gt=0)]
    invasion_aversion: float
    constant: float = 0.0
    cost_per_km: NonNegative = 0.0
    weights: Mapping[str, float] = {}


class Spread(Section):
    hazard: Literal["ramp", "logistic", "exponential"]
    pickup: Chance
    pressure_weight: NonNegative
    suitability: float = 0.0
    weights: Mapping[str, float] = {}
    survival_days: Annotated[int, Field(ge=1, le=366)] = 1
    background: NonNegative = 0.0
    link_weight: NonNegative = 0.0
    link_km: NonNegative = 0.0


class Damages(Section):
    per_home: NonNegative
    per_trip: NonNegative


class PolicyLimits(Section):
    max_fee: NonNegative | None = None
    inspection_efficacy: Chance = 0.8
    inspection_cost: NonNegative = 0.0
    inspection_budget: NonNegative | None = None


class FittedKey(Section):
    before: float  # the value before any fit, to which a hindcast returns
    was_assumed: bool = False
    estimate: float
    # The n-th draws of all the keys belong together.
    draws: Annotated[tuple[float, ...], Field(strict=False)] = ()


class FitResult(Section):
    """What `wakeline fit` leaves in a fitted scenario."""

    format_version: Literal[1]
    keys: Mapping[str, FittedKey]


class Fitting(Section):
    free: Keys = ()
    fixed: Keys = ()
    trips_per_boat: Annotated[float, Field(gt=0)] | None = None
    result: FitResult | None = None


class Settings(Section):
    name: str = "Unnamed scenario"
    seasons: Annotated[int, Field(ge=1, le=1000)]
    days: Annotated[int, Field(ge=1, le=5000)]
    discount_rate: Annotated[float, Field(ge=0, le=1)]
    welfare: Literal["linear", "logsum", "social"]
    # Keys and columns whose values are guesses, such as "spread.pickup" or "lakes.homes". Reports repeat them.
    assumed: Keys = ()
    tables: TableFiles | None = None
    choice: Choice
    spread: Spread
    damages: Damages
    policy: PolicyLimits = PolicyLimits()
    fit: Fitting = Fitting()

    def value(self, key: str) -> Any:
        """The value of a dotted key, such as "spread.pickup" or "choice.weights.log(area_ha)"."""
        found: Any = self.model_dump()
        for part in key.split(".", 2):
            if not isinstance(found, Mapping) or part not in found:
                raise InputError(f"The scenario has no key '{key}'. {suggestion(key, known_keys())}")
            found = found[part]
        return found


def parse_settings(values: Mapping[str, Any], where: str) -> Settings:
    """Check nested values, and name the first fault."""
    try:
        return Settings.model_validate(_plain(values))
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        key = ".".join(str(part) for part in fault["loc"])
        if fault["type"] == "extra_forbidden":
            raise InputError(f"{where}: unknown key '{key}'. {_nearest_key(key)}") from None
        if fault["type"] == "missing":
            raise InputError(f"{where}: '{key}' is missing. Add it.") from None
        if key == "fit.result.format_version":
            raise InputError(f"{where} has a fit in format {fault['input']!r}. Upgrade wakeline to open it.") from None
        shapes = {"model_type": "be a section", "tuple_type": "be a list in square brackets"}
        rule = shapes.get(fault["type"], fault["msg"].removeprefix("Input should "))
        raise InputError(f"{where}: '{key}' is {fault['input']!r}, but it should {rule}.") from None


def with_changes(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested values with some dotted keys set."""
    changed: dict[str, Any] = _plain(values)
    for key, value in changes.items():
        *sections, last = key.split(".", 2)
        place = changed
        for section in sections:
            place = place.setdefault(section, {})
            if not isinstance(place, dict):
                raise InputError(f"Unknown key '{key}'. {_nearest_key(key)}")
        place[last] = value
    return changed


def known_keys() -> list[str]:
    """Every dotted key of the scenario format."""
    sections = {"tables": TableFiles, "choice": Choice, "spread": Spread, "damages": Damages, "policy": PolicyLimits}
    inner = [f"{name}.{key}" for name, section in sections.items() for key in section.model_fields]  # type: ignore[attr-defined]
    return [*Settings.model_fields, *inner, *(f"fit.{key}" for key in Fitting.model_fields)]


def by_dotted_key(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings as one level, with keys such as "spread.pickup"."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= by_dotted_key(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def _nearest_key(key: str) -> str:
    misplaced = [known for known in known_keys() if known.rpartition(".")[2] == key.rpartition(".")[2]]
    return f"Did you mean '{misplaced[0]}'?" if misplaced else suggestion(key, known_keys())


def _plain(value: Any) -> Any:
    """A deep copy in which NumPy scalars are Python's own, so that strict checks accept them."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    return value.item() if getattr(value, "ndim", None) == 0 else value
