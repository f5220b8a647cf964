"""The command line."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer

import wakeline
from abm.basics.errors import InputError, InputWarning, UnwrittenWarning
from abm.basics.interrupts import clean_interrupts
from abm.files.inputs import protecting_inputs
from wakeline.commands.app import classroom, scores
from wakeline.commands.benchmark import benchmark
from wakeline.commands.console import say_aside
from wakeline.commands.cookbook import cookbook
from wakeline.commands.example import example
from wakeline.commands.explain import explain
from wakeline.commands.fit import fit, hindcast
from wakeline.commands.lessons import lessons
from wakeline.commands.new import new
from wakeline.commands.optimize import optimize
from wakeline.commands.paper_table import paper_table
from wakeline.commands.plan import plan
from wakeline.commands.repeated_flags import warn_of_dropped_values
from wakeline.commands.run import run, validate
from wakeline.commands.simulate import simulate
from wakeline.commands.sweep import sensitivity, sweep
from wakeline.commands.watch import watch

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(run)
app.command()(watch)
app.command()(plan)
app.command()(simulate)
app.command()(optimize)
app.command()(validate)
app.command()(explain)
app.command()(example)
app.command()(new)
app.command()(fit)
app.command()(hindcast)
app.command()(sweep)
app.command()(sensitivity)
app.command("app")(classroom)
app.command()(scores)
app.command()(lessons)
app.command()(cookbook)
app.command()(paper_table)
app.command()(benchmark)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Boaters, invasive species and ramp fees: optimize a policy, then test it on agents.

    Start with 'wakeline run', which needs no files.
    """
    if version:
        typer.echo(f"wakeline {wakeline.__version__}")
        raise typer.Exit
    if context.invoked_subcommand:
        group: Any = context.command
        warn_of_dropped_values(group.get_command(context, context.invoked_subcommand).params, context.obj or [])


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends in one message and exit status 2, and Ctrl-C in one line and 130."""
    typed = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a lake's name must not stop a run on an ASCII terminal
    os.environ.pop("MPLBACKEND", None)  # figures only go to files, and a wrong value stops matplotlib's import
    with warnings.catch_warnings(), protecting_inputs():
        warnings.simplefilter("always", InputWarning)
        printer = _WarningPrinter()
        warnings.showwarning = printer
        try:
            with clean_interrupts():
                app(arguments, prog_name="wakeline", obj=typed)
        except KeyboardInterrupt:
            is_study = typed[:1] in (["sweep"], ["sensitivity"])
            resuming = " Finished points are saved, and the same command resumes." if is_study else ""
            typer.echo(f"Stopped.{resuming}", err=True)
            sys.exit(130)
        except InputError as error:
            typer.echo(f"Error: {error}", err=True)
            sys.exit(2)
        except OSError as error:
            if error.filename is None:
                raise
            typer.echo(f"Error: Cannot use {error.filename}: {error.strerror}.", err=True)
            sys.exit(2)
        except SystemExit as stop:
            sys.exit(stop.code or int(printer.write_failed))


class _WarningPrinter:
    def __init__(self) -> None:
        self._shown: set[str] = set()
        self.write_failed = False

    def __call__(self, message: Warning | str, *where: Any, **more: Any) -> None:
        self.write_failed |= isinstance(message, UnwrittenWarning)
        if str(message) not in self._shown:
            self._shown.add(str(message))
            say_aside(f"Warning: {message}")
