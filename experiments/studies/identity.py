"""What a study's results depend on, in a form that can be saved and compared."""

import hashlib
from collections.abc import Iterable
from dataclasses import fields
from importlib.metadata import version
from typing import Any

from abm.replicates.options import RunOptions
from abm.scenario.fees import FeeRule, Schedule
from abm.scenario.settings import by_dotted_key
from experiments.studies.policies import StudyPolicies
from experiments.studies.scenarios import PointScenarios
from experiments.studies.user_code import digest

# Parts whose values are digests or long lists, which a message names without quoting.
UNQUOTED = {
    "fingerprint": "the scenario's content",
    "grid": "the grid",
    "ranges": "the ranges",
    "boater": "the boater class",
    "model": "the model class",
    "collect": "the collected measures",
    "hazard": "the hazard function",
    "followers": "the keys that are fitted again or held",
}


def identify(scenarios: PointScenarios, policies: StudyPolicies, options: RunOptions) -> dict[str, Any]:
    given = {option.name: getattr(options, option.name) for option in fields(options)}
    del given["workers"], given["progress"]  # they change no result
    del given["matches"]  # each point tunes its own
    texts = {name: spec.text for name, spec in policies.optimized.items()}
    return {
        "wakeline version": version("wakeline"),
        "settings": by_dotted_key(scenarios.base.settings.model_dump(mode="json", exclude={"tables"})),
        "fingerprint": scenarios.base.fingerprint,
        "tables": {tables: variant.fingerprint for tables, variant in scenarios.variants.items()},
        "policies": [name if texts.get(name, name) == name else f"{name}={texts[name]}" for name in policies.names],
        "fees": {name: _rule_digest(policy.rule) for name, policy in policies.fixed.items()},
        **{name: value and digest(value) if name in UNQUOTED else value for name, value in given.items()},
        "engine": options.engine or "expected",
        "draw_parameters": options.draw_parameters or None,  # as an older record has it
        "like_for_like": getattr(options.like_for_like, "fingerprint", options.like_for_like or None),
        "hazard": digest(hazard) if callable(hazard := scenarios.base.settings.spread.hazard) else None,
        "followers": scenarios.followers or None,
    }


def differences(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """What has changed, in words."""
    # An older record lacks the keys added since, whose defaults leave the fingerprint as it was.
    same_scenario = saved.get("fingerprint") == now["fingerprint"]
    keys = {} if same_scenario else saved["settings"] | now["settings"]
    changes = _changed_values(saved["settings"], now["settings"], keys)
    parts = [part for part in now if part not in ("settings", "tables", "fees") and saved.get(part) != now[part]]
    if changes:  # a fingerprint covers the settings too, so it adds nothing once one of them is named
        parts.remove("fingerprint")
    changes += [UNQUOTED[part] for part in parts if part in UNQUOTED]
    changes += _changed_values(saved, now, [part for part in parts if part not in UNQUOTED])
    if not changes:
        # A table that could not be read before is no change: mending it lets its points run.
        changes += [f"the content of {name}" for name, was in saved["tables"].items() if now["tables"].get(name) != was]
    edited = [name for name, fees in now["fees"].items() if saved["fees"].get(name, fees) != fees]
    return changes + [f"the fees of '{name}'" for name in edited]


def _changed_values(saved: dict[str, Any], now: dict[str, Any], keys: Iterable[str]) -> list[str]:
    def shown(value: Any) -> str:
        return ", ".join(map(str, value)) if isinstance(value, list) else "none" if value is None else str(value)

    changed = [key for key in keys if saved.get(key) != now.get(key)]
    return [f"{key} (was {shown(saved.get(key))}; now {shown(now.get(key))})" for key in changed]


def _rule_digest(rule: FeeRule) -> str:
    if isinstance(rule, Schedule):
        return hashlib.sha256(rule.fees.tobytes() + rule.inspect.tobytes()).hexdigest()
    return digest(rule)
