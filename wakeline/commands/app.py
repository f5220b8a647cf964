"""`wakeline app` and `wakeline scores`: the classroom game."""

import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm.basics.wording import dollars, listed
from wakeline.commands import options as opt
from wakeline.commands.console import print_json, print_table, say

if TYPE_CHECKING:
    from wakeline.classroom.challenge import Challenge

OWN_HELP = "A TOML file or a built-in example, to play beside the ready challenges."


def classroom(
    scenario: Annotated[str | None, typer.Argument(metavar="[SCENARIO]", help=OWN_HELP)] = None,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8765,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets in anyone on your network, such as a class.")
    ] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
) -> None:
    """Play the lake manager in a browser, and watch the boats.

    The game needs no internet, and serves this computer alone unless you give --host.
    """
    from wakeline.classroom.server import Server

    with Server(_challenges(scenario, changes, rival), host, port) as server, suppress(KeyboardInterrupt):
        say(f"The app is at {server.url} (Ctrl+C stops it).")
        if urls := server.class_urls:
            say(f"Anyone on your network can play at {urls[0]}.")
            if urls[1:]:
                say(f"If they cannot connect, try {listed(urls[1:], 'or')}.")
        elif not server.private:
            say("This computer is on no network, so nobody else can play yet. Join one, and reload the menu.")
        elif host not in ("127.0.0.1", "localhost"):
            say(f"Only this computer can reach '{host}'. To let a class in, give --host 0.0.0.0.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        server.serve_forever()


def scores(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The games that the students saved.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The chart: .png, .svg or .pdf.")] = Path("class.png"),
    scenario: Annotated[
        str | None, typer.Option("--scenario", metavar="SCENARIO", help="The scenario that you gave to 'wakeline app'.")
    ] = None,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Compare a class's saved games in one chart.

    Each score is worked out again from the student's orders.
    """
    from abm.files.output import check_file
    from figures.style import save_figure
    from wakeline.classroom.scores import class_chart, class_scores, drawable_names, names

    check_file(out)
    challenges = _challenges(scenario, changes, rival)
    table = class_scores(folder, challenges)
    # An SVG holds names as text, for its viewer to draw.
    labels = names(table) if out.suffix.lower() == ".svg" else drawable_names(table)
    save_figure(class_chart(table, challenges, labels), out)
    if as_json:
        print_json({"games": table.to_dict("records"), "chart": str(out)})
        return
    rows = [
        [
            f"{game.challenge}-{game.luck}",
            game.student,
            *(dollars(x, signed=True) for x in (game.score, game.own_future, game.optimizer)),
        ]
        for game in table.assign(student=names(table)).itertuples()
    ]
    print_table(["Code", "Student", "Score", "Own future", "The optimizer"], rows, text_columns=2)
    say(f"The chart is in {out}.")


def _challenges(scenario: str | None, changes: list[str] | None, rival: str | None) -> dict[str, "Challenge"]:
    from wakeline.classroom.challenge import catalogue

    return catalogue(opt.open_scenario(scenario or "region", changes, rival) if scenario or changes or rival else None)
