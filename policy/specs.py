"""A named policy as a value: `stochastic:max_fee=10,max_lakes=50` is read once, into a `PolicySpec`."""

import re
import warnings
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from abm.basics.errors import InputError, InputWarning, suggestion
from abm.scenario import Scenario
from policy.kinds import KINDS, NAMES, TUNED_FOR, Kind
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import check_method
from policy.optimizers.surveys import NO_SURVEYS, Surveys

DEFAULTS = {limit.name: limit.default for limit in fields(Limits)} | {"surveys": "0", "survey_by": "value"}
TOOLS = {None: "fees", "alone": "inspections", "with-fees": "inspections and fees"}


class Label(NamedTuple):
    """A policy's name in plain words, and those of its limits that the other policies do not share."""

    title: str
    limits: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ", ".join([self.title, *self.limits])


@dataclass(frozen=True)
class PolicySpec:
    text: str  # as it was typed
    kind: Kind
    limits: Limits
    rival: str | None = None  # the one that it is tuned for
    surveys: Surveys = NO_SURVEYS

    @classmethod
    def parse(cls, text: str, scenario: Scenario, shared: Limits | None = None) -> "PolicySpec":
        """Read `name:limit=value,flag`. Its own limits override the shared ones."""
        name, _, options = text.partition(":")
        rival = None
        if text.startswith(TUNED_FOR):
            rival, options = _rival_and_options(text.removeprefix(TUNED_FOR), scenario)
            name = "horizon"
        if name not in KINDS:
            raise InputError(f"Unknown policy '{text}'. {suggestion(name, NAMES)}")
        kind = KINDS[name]
        values = {**(shared or Limits()).given(), **kind.implies, **_read_limits(text, options)}
        surveys = Surveys.read(*(values.pop(key, DEFAULTS[key]) for key in ("surveys", "survey_by")))
        if surveys.count and (kind is not KINDS["adaptive"] or values.get("no_loss")):
            raise InputError(f"Policy '{text}' cannot survey. Only 'adaptive' does, and not with no_loss.")
        if kind.reacts and (beyond := sorted(set(values) - {*kind.takes, *kind.implies})):
            raise InputError(f"Policy '{text}' has no limit '{beyond[0]}'. {suggestion(beyond[0], kind.takes)}")
        limits = Limits(**values)
        if rival:  # it takes its rival to be true, so it has no other to lose under
            limits = replace(limits, no_loss=False)
        if kind is KINDS["robust"] and limits.no_loss:
            kind = KINDS["robust-no-loss"]
        return cls(text, kind, limits, rival, surveys)

    @property
    def weighs_rivals(self) -> bool:
        """Whether making it needs the scenario's rivals."""
        return self.kind.method == "robust" or self.limits.no_loss or self.rival is not None

    def check(self, scenario: Scenario) -> None:
        """Refuse a policy that cannot serve this scenario, and say why."""
        assumed = scenario.rival(self.rival) if self.rival else scenario
        check_method(assumed, self.kind.method, self.limits)
        if self.surveys.count and scenario.settings.policy.detection == 1:
            message = "Where 'policy.detection' is 1 every invasion is known, so no surveys are made."
            warnings.warn(message, InputWarning, 2)

    def label(self, shared: Limits, own_rival: str) -> Label:
        """`own_rival` is the rival that the scenario itself is, if any. `horizon` is then tuned for it."""
        tools = TOOLS[self.limits.inspect]
        title = self.kind.title.format(tools=tools)
        if self.kind is KINDS["horizon"] and (rival := self.rival or own_rival):
            title = f"{tools} tuned for {rival}"
        said = replace(shared, no_loss=shared.no_loss or "no_loss" in self.kind.implies).in_words()
        limits = tuple(words for words in self.limits.in_words() + self.surveys.in_words() if words not in said)
        return Label(title[0].upper() + title[1:], limits)


def is_named(given: object) -> bool:
    """Whether this is a policy's name, rather than a fee file's."""
    if not isinstance(given, str) or given == "none":
        return False
    if given.partition(":")[0] in NAMES:
        return True
    has_suffix = Path(given).suffix and not (given.startswith(TUNED_FOR) and ":" in given)  # as in max_fee=2.5
    return not (has_suffix or Path(given).is_file())


def _rival_and_options(text: str, scenario: Scenario) -> tuple[str, str]:
    """A rival's own name may hold a colon."""
    matching = [name for name in scenario.settings.rivals if f"{text}:".startswith(f"{name}:")]
    rival = max(matching, key=len, default=text.partition(":")[0])
    scenario.rival(rival)
    return rival, text[len(rival) + 1 :]


def _read_limits(text: str, options: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    # A comma before a space and a capital belongs to a name, as in "where=county=Lake, MN".
    for option in filter(None, re.split(r",(?! +[A-Z])", options)):
        key, _, value = (part.strip() for part in option.partition("="))
        key = key.replace("-", "_")
        if key not in DEFAULTS:
            raise InputError(f"Policy '{text}' has no limit '{key}'. {suggestion(key, DEFAULTS)}")
        if key in values:
            warnings.warn(f"Policy '{text}' gives {key} twice, and only the last counts.", InputWarning, 2)
        try:
            if DEFAULTS[key] is False:
                values[key] = {"": True, "true": True, "false": False}[value.lower()]
            else:
                values[key] = value if key in ("inspect", "where", "surveys", "survey_by") else float(value)
        except (KeyError, ValueError):
            wanted = "true or false" if DEFAULTS[key] is False else "a number"
            raise InputError(f"Policy '{text}': '{value}' is no value for {key}. Give {wanted}.") from None
    return values
