"""No repeated flag drops a value in silence."""

import json
import warnings

import pytest
import typer

from wakeline.cli import app, main
from wakeline.commands.repeated_flags import warn_of_dropped_values

COMMANDS = typer.main.get_command(app).commands


def warned(command, typed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_dropped_values(COMMANDS[command].params, [command, *typed.split()])
    return [str(warning.message) for warning in caught]


def test_the_command_runs_with_the_last_value_and_names_the_other(capsys):
    with pytest.raises(SystemExit) as ended:
        main(["simulate", "three-lakes", "--engine", "expected", "--seed", "7", "--seed=8", "--json"])
    printed = capsys.readouterr()
    assert ended.value.code == 0
    assert json.loads(printed.out)["seed"] == 8
    assert "--seed 8 is used, and not --seed 7" in printed.err


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_of_one_value_is_covered(command):
    for option in COMMANDS[command].params:
        flag = option.opts[0]
        if flag.startswith("-") and not (option.multiple or option.is_flag):
            (message,) = warned(command, f"{flag} a {flag} b")
            assert f"{flag} b is used, and not {flag} a" in message


@pytest.mark.parametrize(
    ("command", "typed", "dropped"),
    [
        ("run", "--set days=3 --set seasons=2 --set=days=4", "--set days=3"),
        ("new", "--meaning Suspect=yes --meaning suspect=no", "--meaning Suspect=yes"),
        ("new", "--combine Depth=max --combine Depth=min", "--combine Depth=max"),
        ("sweep", "--refit --no-refit", "--refit"),
    ],
)
def test_a_key_or_a_switch_that_is_set_twice(command, typed, dropped):
    (message,) = warned(command, typed)
    assert message.endswith(f"and not {dropped}.")


def test_repeats_that_drop_nothing_are_quiet():
    typed = (
        "--seed 1 --seed=1 --json --json --policy none --policy paper --where county=A --where county=B --out --seed"
    )
    assert warned("run", typed) == []
