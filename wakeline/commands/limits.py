"""The flags that limit a policy, which `optimize`, `run` and `explain` share."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.basics.errors import InputError
from wakeline.commands import options as opt

if TYPE_CHECKING:
    from abm.scenario import Scenario
    from policy.optimizers.limits import Limits

# Each flag's type, the name of its value, and its help.
FLAGS: dict[str, tuple[Any, str | None, str]] = {
    "where": (list[str], "COLUMN=VALUE", "Act only at these lakes, as in county=Douglas. Repeat it for more values."),
    "own_gain": (bool, None, "With --where, maximise that place's own gain, and not the whole gain."),
    "no_loss": (bool, None, "Keep the forecast gain at or above zero under every rival."),
    "max_fee": (float, "DOLLARS", "A cap, which rules out closures."),
    "max_lakes": (int, "K", "Charge at no more than K lakes."),
    "tiers": (int, "K", "At most K whole-dollar prices besides free, with each lake's fixed over the seasons."),
    "review_every": (int, "SEASONS", "Let a lake's fee change once in so many seasons."),
    "two_tier": (bool, None, "One fee for lakes invaded at the start, and one for the rest."),
    "inspect": (str, "alone|with-fees", "Also choose where to inspect."),
    "budget": (float, "DOLLARS", "For a season's inspections."),
    "hours": (float, "HOURS", "Inspectors' hours a season, in place of --budget."),
    "self_funded": (bool, None, "Spend no more on inspections than the season's fees bring in."),
    "max_stations": (int, "K", "Staff no more than K lakes."),
    "block": (float, "HOURS", "Give each lake its hours in whole blocks of this size, such as a grant's."),
    "max_hours_per_lake": (float, "HOURS", "The most hours a season at one lake."),
    "wage": (float, "DOLLARS", "An inspector's hour. By default the scenario's, the fee file's, or a usual wage."),
    "least_shift": (float, "HOURS", "The fewest hours a season at a staffed lake. By default the scenario's, or 8."),
}
_SCENARIO_KEYS = {"wage": "policy.inspector_wage", "least_shift": "policy.least_shift"}


def with_limit_flags(command: Callable[..., None], names: Iterable[str] = FLAGS) -> Callable[..., None]:
    """Give a command the flags of FLAGS. It reads them with `open_with_limits(context.params)`."""

    @wraps(command)
    def limited(**given: Any) -> None:
        command(**{name: value for name, value in given.items() if name not in FLAGS})

    parameters = list(inspect.signature(command).parameters.values())
    for name in names:
        kind, metavar, text = FLAGS[name]
        option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, rich_help_panel="Limits")
        hint, default = (Annotated[bool, option], False) if kind is bool else (Annotated[kind | None, option], None)
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint))
    limited.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    limited.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return limited


def open_with_limits(given: Mapping[str, Any]) -> tuple["Scenario", "Limits"]:
    """The scenario and the limits that a command's arguments name."""
    from policy.optimizers.limits import Limits

    limits = Limits(**limit_values(given))
    return opt.open_scenario(given["scenario"], scenario_changes(given), given["rival"]), limits


def limit_values(given: Mapping[str, Any]) -> dict[str, Any]:
    values = {name: given[name] for name in FLAGS if name in given and name not in _SCENARIO_KEYS}
    return values | {"where": _place(given["where"])}


def scenario_changes(given: Mapping[str, Any]) -> list[str]:
    """Those of --set, and of the flags that stand for a scenario's key."""
    changes = [f"{key}={given[flag]}" for flag, key in _SCENARIO_KEYS.items() if given[flag] is not None]
    return [*(given["changes"] or []), *changes]


def _place(conditions: list[str] | None) -> str | None:
    if not conditions or len(conditions) == 1:
        return conditions[0] if conditions else None
    columns, _, values = zip(*(condition.partition("=") for condition in conditions), strict=True)
    if len({column.strip() for column in columns}) > 1:
        raise InputError(
            "--where can be repeated only for one column, as in --where county=Douglas --where county=Pope."
        )
    return f"{columns[0]}={'|'.join(values)}"
