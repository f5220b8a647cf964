"""Everything that a user's program can name, as lines of text.

public_results.py does the same for what it can read from a result. Its lines start with a case's name and a colon.
After a deliberate addition, run `python -m tests.wakeline.public_api` to add its lines to public_api.txt.
"""

import inspect
from pathlib import Path

import typer

import wakeline
from wakeline import cli, plots

PROMISED = Path(__file__).with_name("public_api.txt")


def promised(start="wakeline"):
    """The promised lines that start so. By default these are the names, arguments and flags."""
    return {line for line in PROMISED.read_text(encoding="utf-8").splitlines() if line.startswith(start)}


def add_promises(lines):
    PROMISED.write_text("\n".join(sorted(promised("") | lines)) + "\n", encoding="utf-8")


def offered():
    lines = set()
    for module in (wakeline, plots):
        for name in module.__all__:
            lines.update(_python_names(f"{module.__name__}.{name}", getattr(module, name)))
    for name, command in typer.main.get_command(cli.app).commands.items():
        flags = [flag for option in command.params for flag in (*option.opts, *option.secondary_opts)]
        lines.update([f"wakeline {name}", *(f"wakeline {name} {flag}" for flag in flags if flag.startswith("-"))])
    return lines


def arguments(name, thing):
    for place, argument in enumerate(inspect.signature(thing).parameters.values()):
        by_place = argument.kind is argument.POSITIONAL_OR_KEYWORD
        if argument.name != "self" and not argument.name.startswith("_") and argument.kind != argument.VAR_KEYWORD:
            yield f"{name}({argument.name})" + f" at {place}" * by_place


def _python_names(name, thing):
    yield name
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        yield from arguments(name, thing)
    if inspect.isclass(thing):
        ours = [kind for kind in thing.__mro__ if kind.__name__ in (thing.__name__, "BookkeepingModel")]
        for member in {member for kind in ours for member in vars(kind)}:
            value = getattr(thing, member, None)
            # Mesa sets attributes on subclasses, and from 3.5 it reserves `scenario`.
            from_mesa = hasattr(ours[-1].__base__, member) and not callable(value)
            from_mesa |= f"{name}.{member}" == "wakeline.LakeModel.scenario"
            if not member.startswith("_") and not from_mesa:
                yield from _python_names(f"{name}.{member}", value)


if __name__ == "__main__":
    add_promises(offered())
