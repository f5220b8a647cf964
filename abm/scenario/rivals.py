"""Rivals and ranges: the other values that a scenario's keys may have."""

from collections.abc import Mapping
from typing import Any

from abm.basics.errors import InputError, suggestion
from abm.scenario.settings import Settings, by_dotted_key, key_parts, parse_settings, with_changes

# Every rival and every draw must take the same fee schedule.
FIXED_KEYS = ("seasons", "start_year", "rivals")
WHOLE_KEYS = ("days", "spread.survival_days")


def changed(settings: Settings, changes: Mapping[str, Any], where: str) -> Settings:
    return parse_settings(changed_values(settings.model_dump(exclude_unset=True), changes), where)


def changed_values(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested values with some dotted keys set. A key that is set is no longer in doubt, so it loses its range."""
    if isinstance(ranges := values.get("ranges"), Mapping):
        values = {**values, "ranges": {key: doubt for key, doubt in ranges.items() if key not in changes}}
    return with_changes(values, changes)


def rival_settings(settings: Settings, name: str, where: str) -> Settings:
    """The settings if that rival is true. They have no rivals of their own."""
    if name not in settings.rivals:
        hint = suggestion(name, settings.rivals) if settings.rivals else "It lists no [rivals]."
        raise InputError(f"{where} has no rival '{name}'. {hint}")
    rival, where = settings.rivals[name], f"{where}, rival '{name}'"
    changes = by_dotted_key(rival.changes)
    if fixed := [key for key in changes if key_parts(key)[0] in FIXED_KEYS]:
        raise InputError(f"{where} changes '{fixed[0]}', but all rivals must share that. Set it for the scenario.")
    fitted: dict[str, Any] = {"fit.result": rival.fit.model_dump(exclude_unset=True)} if rival.fit else {}
    if not fitted and settings.fit.result and settings.fit.result.track_record:
        fitted = {"fit.result.track_record": ()}  # it is that of all the rivals together
    return changed(settings, changes | fitted | {"rivals": {}}, where)


def drawn_changes(settings: Settings, values: Mapping[str, float]) -> dict[str, Any]:
    """The changes that give some keys these values.

    A new response to fees leaves the dislike of distance, α × cost_per_km, as it was. Otherwise doubt about fees
    would also change where and how often people go boating with no fee at all.
    """
    changes: dict[str, Any] = {
        key: round(value) if key in WHOLE_KEYS else float(value) for key, value in values.items()
    }
    for name in ("", *settings.fleets):
        section, keys = f"fleets.{name}" if name else "choice", settings.fleet_keys(name)
        inherited = None if name and settings.fleets[name].income_utility else changes.get("choice.income_utility")
        alpha = changes.get(f"{section}.income_utility", inherited)
        if (alpha or "choice.income_utility" in changes) and keys.cost_per_km and keys.income_utility:
            held = keys.cost_per_km * keys.income_utility / (alpha or keys.income_utility)
            follows = name and settings.fleets[name].cost_per_km is None and "choice.cost_per_km" in values
            if not follows:
                changes.setdefault(f"{section}.cost_per_km", held)
    return changes


def check_rivals_and_ranges(settings: Settings, where: str) -> None:
    if settings.rivals and not any(rival.weight for rival in settings.rivals.values()):
        raise InputError(f"{where}: every rival's weight is 0. Give at least one a weight above 0.")
    for name in settings.rivals:
        rival_settings(settings, name, where)
    for key, doubt in settings.ranges.items():
        about = f"{where}, the range of '{key}'"
        if key_parts(key)[0] in (*FIXED_KEYS, "ranges", "fit"):
            raise InputError(f"{about}: that key cannot differ between replicates. Remove the range.")
        for end in (doubt.low, doubt.high):
            changed(settings, {key: round(end) if key in WHOLE_KEYS else end, "rivals": {}}, about)
