"""What a study's results depend on, in a form that can be saved and compared."""

import hashlib
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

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
    "hazard": "the hazard function",
    "followers": "the keys that are fitted again or held",
}


def identify(scenarios: PointScenarios, policies: StudyPolicies, options: dict[str, Any]) -> dict[str, Any]:
    return {
        "wakeline version": version("wakeline"),
        "settings": by_dotted_key(scenarios.base.settings.model_dump(mode="json", exclude={"tables"})),
        "fingerprint": scenarios.base.fingerprint,
        "tables": {tables: variant.fingerprint for tables, variant in scenarios.variants.items()},
        "policies": [
            name if policies.optimized.get(name, name) == name else f"{name}={policies.optimized[name]}"
            for name in policies.names
        ],
        "fees": {name: _rule_digest(policy.rule) for name, policy in policies.fixed.items()},
        **options,
        "boater": options["boater"] and digest(options["boater"]),
        "hazard": digest(hazard) if callable(hazard := scenarios.base.settings.spread.hazard) else None,
        "followers": scenarios.followers or None,
    }


def differences(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """What has changed, in words."""
    # An older record lacks the keys added since, whose defaults leave the fingerprint as it was.
    found = (
        [] if saved.get("fingerprint") == now["fingerprint"] else [*_changed_values(saved["settings"], now["settings"])]
    )
    # A fingerprint covers the settings too, so it adds nothing once one of them is named.
    covered = {"settings", "tables", "fees", *(["fingerprint"] if found else [])}
    parts = [part for part in now if part not in covered and saved.get(part) != now[part]]
    found += [UNQUOTED[part] for part in parts if part in UNQUOTED]
    found += _changed_values(
        *({part: side.get(part) for part in parts if part not in UNQUOTED} for side in (saved, now))
    )
    if not found:
        # A table that could not be read before is no change: mending it lets its points run.
        found += [f"the content of {name}" for name, was in saved["tables"].items() if now["tables"].get(name) != was]
    return found + [
        f"the fees of '{name}'" for name, fees in now["fees"].items() if saved["fees"].get(name, fees) != fees
    ]


def _changed_values(saved: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    def shown(value: Any) -> str:
        return ", ".join(map(str, value)) if isinstance(value, list) else "none" if value is None else str(value)

    for key in saved | now:
        if saved.get(key) != now.get(key):
            yield f"{key} (was {shown(saved.get(key))}; now {shown(now.get(key))})"


def _rule_digest(rule: FeeRule) -> str:
    if isinstance(rule, Schedule):
        return hashlib.sha256(rule.fees.tobytes() + rule.inspect.tobytes()).hexdigest()
    return digest(rule)
