"""Help and mistakes in usage. typer and click handle these together, and some pairs of their versions do not."""

import pytest
import typer

from wakeline.cli import app

COMMANDS = typer.main.get_command(app).commands
NEED_AN_ARGUMENT = ("simulate", "optimize", "validate", "explain", "example", "fit", "hindcast", "sweep", "scores")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(cli, name):
    ended = cli(f"{name} --help")
    assert ended.status == 0
    assert f"wakeline {name}" in ended.out


@pytest.mark.parametrize("name", NEED_AN_ARGUMENT)
def test_a_missing_argument_is_named(cli, name):
    ended = cli(name)
    assert ended.status == 2
    assert "Missing argument" in ended.err


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("new --out new", "--lakes"),
        ("example three-lakes", "--out"),
        ("simulate three-lakes --seed many", "--seed"),
        ("simulate three-lakes --sead 1", "--sead"),
    ],
)
def test_a_missing_or_wrong_option_is_named(cli, line, flag):
    ended = cli(line)
    assert ended.status == 2
    assert flag in ended.err
