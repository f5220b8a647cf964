"""The arguments and options that several commands share."""

import shlex
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.basics.errors import InputError, InputWarning
from policy.kinds import NAMES, TUNED_FOR

if TYPE_CHECKING:
    from abm.replicates.workers import Workers
    from abm.scenario import Scenario

POLICY_HELP = (
    f"{', '.join(NAMES)} or {TUNED_FOR}RIVAL. Limits follow a colon: horizon:max_fee=10,max_lakes=50 or "
    "inspect-and-fees:budget=1e6,self_funded."
)

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, or a built-in example: demo, region, three-lakes, paper-low, paper-middle, paper-high, "
        "state, young-state or several-states.",
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in spread.pickup=0.05. Repeatable."),
]
Rival = Annotated[str | None, typer.Option("--rival", metavar="NAME", help="Take this rival explanation as true.")]
FeeFile = Annotated[Path | None, typer.Option("--fees", metavar="FILE", help="A fee file: season,lake,fee.")]
FeeFiles = Annotated[list[Path] | None, typer.Option("--fees", metavar="FILE", help="A fee file. Repeatable.")]
PolicyName = Annotated[str | None, typer.Option("--policy", metavar="NAME", help=POLICY_HELP)]
PolicyNames = Annotated[list[str] | None, typer.Option("--policy", metavar="NAME", help=f"{POLICY_HELP} Repeatable.")]
Engine = Annotated[
    str | None,
    typer.Option(metavar="E", help="agents, fast or exact. By default the agents, if they take under about a minute."),
]
Replicates = Annotated[int | None, typer.Option(metavar="R", help="Replicates a policy. The default suits the size.")]
Precision = Annotated[
    float | None,
    typer.Option(metavar="DOLLARS", help="Add replicates until the 95% margin is this small; --replicates caps them."),
]
Seed = Annotated[int, typer.Option(metavar="N", help="One seed gives one result.")]
WorkerCount = Annotated[int | None, typer.Option("--workers", metavar="W", help="Cores to use. By default all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]
BoaterName = Annotated[
    str | None,
    typer.Option(
        "--boater", metavar="NAME", help="Run loyal, weekend, evading or mixed boaters, or your own as FILE.py:CLASS."
    ),
]
ModelName = Annotated[
    str | None, typer.Option("--model", metavar="FILE.py:CLASS", help="Run your own subclass of LakeModel.")
]
Sample = Annotated[
    int | None, typer.Option("--sample", metavar="AGENTS", help="Let so many Mesa agents stand for all the boats.")
]
LikeForLike = Annotated[
    bool,
    typer.Option(
        "--like-for-like",
        help="First match another boater, model or nesting to the scenario's own trips and invasions with no fee.",
    ),
]
DrawParameters = Annotated[
    bool, typer.Option("--draw-parameters", help="Draw each replicate's parameters from the fit and [ranges].")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def open_scenario(name: str, changes: list[str] | None, rival: str | None = None) -> "Scenario":
    from experiments.examples import load

    return load(name, parse_changes(changes), rival=rival)


def scenario_to_match(given: Mapping[str, Any]) -> "bool | Scenario":
    """What --like-for-like means. If --set changes the nesting, the scenario's own is the one without that change."""
    changes = given["changes"] or []
    others = [change for change in changes if not split_assignment(change)[0].endswith(".nesting")]
    if not given["like_for_like"] or len(others) == len(changes):
        return bool(given["like_for_like"])
    return open_scenario(given["scenario"], others, given["rival"])


def parse_changes(changes: list[str] | None) -> dict[str, Any]:
    return {key: parse_value(value) for key, value in map(split_assignment, changes or [])}


@contextmanager
def open_workers(count: int | None, scheduler: str | None) -> Iterator["Workers"]:
    """Local cores, or the cluster at `scheduler`."""
    from abm.replicates.workers import LocalWorkers

    if scheduler is None:
        yield LocalWorkers(count)
        return
    if count is not None:
        warnings.warn("--workers counts local cores, so it has no effect with --scheduler.", InputWarning, 2)
    from abm.replicates.cluster import connect

    with connect(scheduler) as cluster:
        yield cluster


def split_assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"'{text}' has no value. Write it as KEY=VALUE, such as spread.pickup=0.05.")
    return key.strip(), value.strip()


def parse_value(text: str) -> Any:
    """A value as TOML reads it; anything else is text."""
    try:
        return tomllib.loads(f"value = {'0' * text.startswith('.')}{text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def one_policy(fees: Path | None, policy: str | None) -> Path | str | None:
    if fees and policy:
        raise InputError("Give --fees or --policy, not both. 'wakeline validate' compares several.")
    return fees or policy


def command_line(context: typer.Context) -> str:
    """The command as it was typed."""
    return shlex.join(["wakeline", *(context.obj or [])])
