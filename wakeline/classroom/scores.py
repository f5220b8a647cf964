"""A class's games side by side, from the files that the students hand in."""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ft2font import FT2Font

from abm.basics.errors import InputError, InputWarning
from abm.files.inputs import note_inputs
from figures.style import BLUE, GREY, INK, SMALL, VERMILION, dollar_ticks, label_axes, new_figure, plain, styled_axes
from wakeline.classroom.challenge import YOURS, Challenge
from wakeline.classroom.debrief import debrief
from wakeline.classroom.futures import FUTURES
from wakeline.classroom.game import LARGEST_RECORD, Game

LONGEST_NAME = 28
USUAL_FONT = "DejaVu Sans"


def class_scores(folder: Path, challenges: Mapping[str, Challenge]) -> pd.DataFrame:
    """A row for each finished game, best first within its challenge. Every score is worked out again."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the students' files.")
    rows = []
    for path in sorted(folder.rglob("*")):  # mail and phones rename files, so no ending is ruled out
        if not path.is_file() or path.name.startswith("."):
            continue
        try:
            with path.open("rb") as file:
                game = Game.read(file.read(LARGEST_RECORD), challenges)
            note_inputs(path)
            if game.record.watching:
                raise InputError("It was watched, not played.")
            result = debrief(game)
        except (InputError, OSError) as error:
            hint = " Give its scenario with --scenario." if f"challenge '{YOURS}'" in str(error) else ""
            warnings.warn(f"{path} is left out. {error}{hint}", InputWarning, 2)
            continue
        you, (_, optimizer, *_) = result["you"], result["others"]
        rows.append(
            {
                "challenge": game.challenge.name,
                "student": " ".join(game.record.student.split()) or path.stem,
                "score": you["gain"],
                "margin": you["margin"],
                "own_future": you["own"],
                "optimizer": optimizer["gain"],
                "luck": game.record.luck,
                "file": path.relative_to(folder).as_posix(),
            }
        )
    if not rows:
        raise InputError(f"{folder} holds no finished game. Students save theirs with the button 'Save my game'.")
    return pd.DataFrame(rows).sort_values(["challenge", "score"], ascending=[True, False], ignore_index=True)


def names(scores: pd.DataFrame) -> pd.Series:
    """Each game's student, and its file too where one name has several games of a challenge."""
    short = scores["student"].map(lambda name: name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…")
    repeated = scores.assign(student=short).duplicated(["challenge", "student"], keep=False)
    return short.mask(repeated, short + " (" + scores["file"] + ")")


def drawable_names(scores: pd.DataFrame) -> pd.Series:
    """The `names`, with a number in place of any that this computer's fonts would draw as boxes."""
    labels = names(scores)
    undrawable = labels[[any(_font_with(letter) is None for letter in plain(label)) for label in labels]]
    stand_ins = {row: f"Student {row + 1}" for row in undrawable.index}
    if stand_ins:
        key = "; ".join(f"{stand_in} is {labels[row]}" for row, stand_in in stand_ins.items())
        remedy = "To see the names, save the chart as .svg, or install a font such as Noto Sans CJK."
        warnings.warn(f"No font here has every letter, so in the chart {key}. {remedy}", InputWarning, 2)
    return labels.mask(labels.index.isin(undrawable.index), pd.Series(stand_ins, dtype=str))


def class_chart(scores: pd.DataFrame, challenges: Mapping[str, Challenge], labels: pd.Series) -> Figure:
    """A panel for each challenge, with each student's skill as a dot and their own future as a cross."""
    groups = list(scores.assign(student=labels).groupby("challenge"))
    heights = [1.2 + 0.24 * len(games) for _, games in groups]
    figure = new_figure(8, sum(heights) + 0.5)
    for (name, games), (ax,) in zip(
        groups, figure.subplots(len(groups), squeeze=False, height_ratios=heights), strict=True
    ):
        rows = range(len(games))
        styled_axes(ax).axvline(0, color=GREY, label="No fee")
        ax.axvline(games["optimizer"].iloc[0], color=BLUE, linestyle="--", label="The optimizer")
        ax.errorbar(
            games["score"],
            rows,
            xerr=games["margin"],
            fmt="o",
            color=VERMILION,
            label=f"Score: mean of {FUTURES} futures",
        )
        ax.plot(games["own_future"], rows, "x", color=INK, label="The student's own future")
        ax.set_yticks(rows, [plain(student, 2 * LONGEST_NAME) for student in games["student"]])
        for label in ax.get_yticklabels():
            fonts = filter(None, map(_font_with, label.get_text()))
            label.set_fontfamily(list(dict.fromkeys([USUAL_FONT, *fonts])))
        ax.set_ylim(len(games) - 0.4, -0.6)
        dollar_ticks(ax.xaxis)
        lucks = games["luck"].unique()
        luck = f"code {name}-{lucks[0]}" if len(lucks) == 1 else f"{len(lucks)} codes, so luck differs"
        label_axes(ax, f"{challenges[name].title} ({luck})", "Gain over no fee")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False, fontsize=SMALL)
    return figure


@cache
def _font_with(letter: str) -> str | None:
    """The family of an installed font that has the letter."""
    for font in sorted(fontManager.ttflist, key=lambda font: (font.name != USUAL_FONT, font.name)):
        # A last-resort font has a box for every letter, and matplotlib cannot draw coloured emoji.
        if font.style != "normal" or re.search("Last ?Resort|Color Emoji", font.name):
            continue
        with suppress(OSError, RuntimeError):  # matplotlib's list may hold a font that has since been removed
            if FT2Font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None
