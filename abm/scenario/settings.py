"""The keys of a scenario file, with their domains and defaults."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, ValidationError, WrapValidator, create_model, field_serializer

from abm.basics.arrays import Floats
from abm.basics.errors import InputError, suggestion
from abm.pathways.pathway import known_pathways
from abm.scenario.fit_settings import FitResult, Fitting
from abm.scenario.ranges import Range
from abm.scenario.section import Chance, Keys, NonNegative, Positive, Section

# From γ × pressure and suitability λ, as arrays of one shape, to the chance of invasion.
HazardFunction = Callable[[Floats, Floats], Floats]
if TYPE_CHECKING:
    HazardChoice = str | HazardFunction
else:
    _or_function = WrapValidator(lambda value, by_name: value if callable(value) else by_name(value))
    HazardChoice = Annotated[Literal["ramp", "logistic", "exponential"], _or_function]
Nesting = Annotated[float, Field(gt=0, le=1)]


class TableFiles(Section):
    lakes: str
    origins: str
    utilities: str | None = None
    suitability: str | None = None
    roads: str | None = None
    links: str | None = None
    moves: str | None = None
    visits: str | None = None
    outlines: str | None = None
    boundaries: str | None = None


class Choice(Section):
    income_utility: Positive
    invasion_aversion: float
    constant: float = 0.0
    cost_per_km: NonNegative = 0.0
    weights: Mapping[str, float] = {}
    nesting: Nesting = 1.0


class FleetKeys(Section):
    """A key that is left out has the ordinary boaters' value."""

    income_utility: Positive | None = None
    invasion_aversion: float | None = None
    constant: float | None = None
    cost_per_km: NonNegative | None = None
    weights: Mapping[str, float] | None = None
    nesting: Nesting | None = None
    pickup: Chance | None = None
    range_km: Positive | None = None
    lakeside_share: Chance = 0.0
    cell_km: Positive = 8.0


class _Spread(Section):
    hazard: HazardChoice
    pickup: Chance
    pressure_weight: NonNegative
    suitability: float = 0.0
    weights: Mapping[str, float] = {}
    survival_days: Annotated[int, Field(ge=1, le=366)] = 1
    lake_variance: Annotated[float, Field(ge=0, le=100)] = 0.0
    withstood: str = "withstood"  # the lakes column that goes with `lake_variance`; each rival has its own
    year_sd: Annotated[float, Field(ge=0, le=5)] = 0.0
    drift_sd: Annotated[float, Field(ge=0, le=5)] = 0.0

    @property
    def has_multipliers(self) -> bool:
        return bool(self.lake_variance or self.year_sd or self.drift_sd)

    @field_serializer("hazard")
    def _hazard_by_name(self, hazard: Any, info: Any) -> Any:
        return getattr(hazard, "__name__", "a function") if callable(hazard) and info.mode_is_json() else hazard


if TYPE_CHECKING:

    class Spread(_Spread):
        def __getattr__(self, pathway_key: str) -> float: ...

else:
    _keys = {key: (NonNegative, 0.0) for kind in known_pathways() for key in (kind.weight_key, *kind.shape_keys)}
    Spread = create_model("Spread", __base__=_Spread, __module__=__name__, **_keys)


class Damages(Section):
    per_home: NonNegative
    per_trip: NonNegative
    after_horizon: bool = False


class PolicyLimits(Section):
    max_fee: NonNegative | None = None
    inspection_efficacy: Chance = 0.8
    inspection_cost: NonNegative = 0.0
    inspection_budget: NonNegative | None = None
    inspector_wage: NonNegative = 0.0
    ramp_hours: Annotated[float, Field(gt=0, le=24)] = 12.0
    boats_per_hour: Positive | None = None  # the most that one inspector can inspect
    least_shift: NonNegative = 8.0
    collection_cost_per_lake: NonNegative = 0.0
    collection_cost_per_launch: NonNegative = 0.0
    detection: Chance = 1.0  # the chance in a season that an invaded lake comes to be listed
    survey_detection: Chance = 0.8  # the chance that a survey finds an invasion
    survey_cost: NonNegative = 0.0  # dollars for one lake


class Rival(Section):
    weight: NonNegative
    changes: Mapping[str, Any] = {}
    fit: FitResult | None = None  # stands in for [fit.result] under this rival


class Settings(Section):
    name: str = "Unnamed scenario"
    seasons: Annotated[int, Field(ge=1, le=1000)]
    days: Annotated[int, Field(ge=1, le=5000)]
    discount_rate: Annotated[float, Field(ge=0, le=1)]
    welfare: Literal["linear", "logsum", "social"]
    start_year: Annotated[int, Field(ge=1000, le=9000)] | None = None  # the calendar year of season 1
    units: Literal["metric", "us"] = "metric"  # what reports show; files are always metric
    # Keys and columns whose values are guesses, such as "spread.pickup" or "lakes.homes". Reports repeat them.
    assumed: Keys = ()
    tables: TableFiles | None = None
    choice: Choice
    fleets: Mapping[str, FleetKeys] = {}
    spread: Spread
    damages: Damages
    policy: PolicyLimits = PolicyLimits()
    fit: Fitting = Fitting()
    rivals: Mapping[str, Rival] = {}
    ranges: Mapping[str, Range] = {}

    def value(self, key: str) -> Any:
        """The value of a dotted key, such as "spread.pickup" or "choice.weights.log(area_ha)"."""
        parts = key_parts(key)
        branch: Any = self.model_dump(include={parts[0]})
        if parts[0] == "fleets":
            branch = {"fleets": {name: self.fleet_keys(name).model_dump() for name in self.fleets}}
        for part in parts:
            if not isinstance(branch, Mapping) or part not in branch:
                raise InputError(f"The scenario has no key '{key}'. {suggestion(key, known_keys())}")
            branch = branch[part]
        return branch

    def fleet_keys(self, name: str) -> FleetKeys:
        """A fleet's keys, with the ordinary boaters' values filled in. Their own name is empty."""
        overrides = self.fleets[name].model_dump(exclude_none=True) if name else {}
        weights = {**self.choice.weights, **overrides.get("weights", {})}
        return FleetKeys.model_validate(
            self.choice.model_dump() | {"pickup": self.spread.pickup} | overrides | {"weights": weights}
        )


def parse_settings(values: Mapping[str, Any], where: str) -> Settings:
    """Check nested values, and name the first fault."""
    try:
        settings = Settings.model_validate(_plain(values))
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        key = ".".join(str(part) for part in fault["loc"])
        if fault["type"] == "extra_forbidden":
            raise InputError(f"{where}: unknown key '{key}'. {_nearest_key(key)}") from None
        if fault["type"] == "missing":
            raise InputError(f"{where}: '{key}' is missing. Add it.") from None
        if key.endswith(".format_version"):
            raise InputError(f"{where} has a fit in format {fault['input']!r}. Upgrade wakeline to open it.") from None
        shapes = {
            "model_type": "be a section",
            "dict_type": "be a section",
            "tuple_type": "be a list in square brackets",
        }
        rule = shapes.get(fault["type"], fault["msg"].removeprefix("Input should ").removeprefix("Value error, "))
        raise InputError(f"{where}: '{key}' is {fault['input']!r}, but it should {rule}.") from None
    if settings.damages.after_horizon and not settings.discount_rate:
        raise InputError(f"{where}: 'damages.after_horizon' needs a 'discount_rate' above 0, or damage is endless.")
    if settings.spread.has_multipliers and settings.spread.hazard != "exponential":
        raise InputError(f"{where}: lake_variance, year_sd and drift_sd need the hazard 'exponential'. Set them to 0.")
    if sum(fleet.lakeside_share for fleet in settings.fleets.values()) > 1 + 1e-9:
        raise InputError(f"{where}: the fleets' lakeside_share adds up to more than 1. Lower it.")
    if unusable := [name for name in (*settings.fleets, *settings.rivals) if "." in name or not name.strip()]:
        raise InputError(f"{where}: a fleet or rival is named '{unusable[0]}'. Give it a name, with no dot in it.")
    return settings


def key_parts(key: str) -> list[str]:
    """A dotted key's sections and name. The name of a term, a range or a rival's change may itself hold dots."""
    whole = re.fullmatch(r"(ranges|rivals\.[^.]*\.changes|(?:choice|spread|fleets\.[^.]*)\.weights)\.(.*)", key)
    return [*whole[1].split("."), whole[2]] if whole else key.split(".")


def with_changes(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested values with some dotted keys set."""
    changed: dict[str, Any] = _plain(values)
    for key, value in changes.items():
        *sections, last = key_parts(key)
        place = changed
        for section in sections:
            if place.get(section) is None:
                place[section] = {}
            place = place[section]
            if not isinstance(place, dict):
                raise InputError(f"Unknown key '{key}'. {_nearest_key(key)}")
        place[last] = value
    return changed


def known_keys() -> list[str]:
    """Every dotted key of the scenario format."""
    sections = {"tables": TableFiles, "choice": Choice, "spread": Spread, "damages": Damages, "policy": PolicyLimits}
    sections |= {"fleets.NAME": FleetKeys, "rivals.NAME": Rival}
    inner = [f"{name}.{key}" for name, section in sections.items() for key in section.model_fields]  # type: ignore[attr-defined]
    return [*Settings.model_fields, *inner, *(f"fit.{key}" for key in Fitting.model_fields)]


def by_dotted_key(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings as one level, with keys such as "spread.pickup"."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= by_dotted_key(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def _nearest_key(key: str) -> str:
    if named := re.match(r"(fleets|rivals)\.[^.]*\.", key):
        return suggestion(
            key, [named[0] + name for name in (FleetKeys if named[1] == "fleets" else Rival).model_fields]
        )
    misplaced = [known for known in known_keys() if known.rpartition(".")[2] == key.rpartition(".")[2]]
    return f"Did you mean '{misplaced[0]}'?" if misplaced else suggestion(key, known_keys())


def _plain(value: Any) -> Any:
    """A deep copy in which NumPy scalars are Python's own, so that strict checks accept them."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    return value.item() if getattr(value, "ndim", None) == 0 else value
