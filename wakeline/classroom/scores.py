"""The numbers beside the map: the day's counts, the two plots and the scoreboard."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from abm.basics.arrays import Floats
from abm.basics.wording import dollars
from abm.model import LakeModel
from abm.scenario.fees import Schedule
from abm.welfare import ACCOUNTS, discounts, season_welfare
from figures.style import BLUE, GREY, INK, VERMILION
from wakeline.classroom.menu import OPTIMIZER
from wakeline.classroom.model import ClassroomModel

RIVALS = {"none": ("No fee", GREY), OPTIMIZER: ("Optimizer", BLUE)}
MOST_NAMED = 3


def counts(model: ClassroomModel) -> list[dict[str, str]]:
    world = model.world
    rows = {
        "season": ("Season", model.season, world.seasons),
        "day": ("Day", model.day, world.days),
        "boats": ("Boats out", model.boats_out, len(model.boaters)),
        "carriers": ("Carriers", sum(map(model.is_carrier, model.boaters)), None),
        "arrivals": ("Arrivals this season", sum(len(lake.arrivals) for lake in model.lakes_at_risk), None),
        "invaded": ("Lakes invaded", model.lakes_invaded, world.lake_count),
    }
    return [
        {"key": key, "label": label, "value": f"{value:,}", "of": "" if most is None else f"of {most:,}"}
        for key, (label, value, most) in rows.items()
    ]


def plots(model: ClassroomModel) -> list[dict[str, Any]]:
    """Lakes invaded and each season's welfare, for this run, its rivals and the forecast."""
    world, outlook = model.world, model.outlook()
    label = "Forecast" if model.managed or isinstance(model.fee_rule, Schedule) else "Forecast with no fee"
    invaded = [_line(label, INK, np.append(world.invaded_at_start.sum(), outlook.invaded.sum(axis=1)), 0, dashed=True)]
    welfare = [_line(label, INK, season_welfare(world, outlook.accounts) / discounts(world), 1, dashed=True)]
    for name, colour, run in _runs(model):
        when = [lake.invaded_in for lake in run.lakes if lake.invaded_in is not None]
        invaded.append(_line(name, colour, np.bincount(when, minlength=model.seasons_done + 1).cumsum(), 0))
        welfare.append(_line(name, colour, _welfare(run) / discounts(world)[: model.seasons_done], 1))
    return [
        _plot("invaded", "Lakes invaded", invaded, world.seasons, money=False),
        _plot("welfare", "Welfare each season, before discounting", welfare, world.seasons, money=True),
    ]


def scoreboard(model: ClassroomModel) -> list[dict[str, Any]]:
    baseline = _welfare(model.rivals.get("none", model)).sum()
    return [
        {
            "name": name,
            "colour": colour,
            "welfare": dollars(_welfare(run).sum()),
            "gain": dollars(_welfare(run).sum() - baseline, signed=True),
            "invaded": run.lakes_invaded,
        }
        for name, colour, run in reversed(_runs(model))
    ]


def message(model: ClassroomModel) -> str:
    if model.managed and model.finished:
        none, optimizer = (_standing(model, rival) for rival in model.rivals.values())
        return f"You finished {none} no fee and {optimizer} the optimizer. Was it skill or luck? Try another seed."
    if model.finished:
        return "The last season is over. This was one run of luck: change the seed to see another."
    if model.managed and not model.day:
        return "Set the fees for season 1, or click a lake to price or close it. Then press ▶."
    if model.managed and model.between_seasons:
        return f"{_news(model)} Set the fees for season {model.season + 1}."
    if model.managed:
        return "The season's fees are posted. Changes take effect next season."
    if model.between_seasons and model.day:
        return _news(model)
    return "Carriers bring the species to clean lakes. Each arrival raises the risk of invasion at the season's end."


def _news(model: ClassroomModel) -> str:
    lakes = zip(model.world.lakes["name"], model.lakes, strict=True)
    names = [name for name, lake in lakes if lake.invaded_in == model.season]
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return f"Newly invaded: {', '.join(names[:MOST_NAMED]) or 'no lake'}{more}."


def _standing(model: LakeModel, rival: LakeModel) -> str:
    lead = _welfare(model).sum() - _welfare(rival).sum()
    return "level with" if abs(lead) < 0.005 else f"{dollars(abs(lead))} {'ahead of' if lead > 0 else 'behind'}"


def _runs(model: ClassroomModel) -> list[tuple[str, str, LakeModel]]:
    """Names, colours and models, with this run last so that it is drawn on top."""
    rivals = [(*RIVALS[name], rival) for name, rival in model.rivals.items()]
    return [*rivals, ("You" if model.managed else "This run", VERMILION, model)]


def _welfare(model: LakeModel) -> Floats:
    return season_welfare(model.world, np.reshape(model.accounts, (-1, ACCOUNTS)))


def _line(name: str, colour: str, values: Any, first: int, *, dashed: bool = False) -> dict[str, Any]:
    return {"name": name, "colour": colour, "dashed": dashed, "points": list(enumerate(values.tolist(), first))}


def _round_numbers(low: float, high: float, gaps: int) -> list[float]:
    return [float(tick) for tick in MaxNLocator(gaps, steps=[1, 2, 5], integer=True).tick_values(low, high)]


def _plot(key: str, title: str, lines: list[dict[str, Any]], seasons: int, *, money: bool) -> dict[str, Any]:
    values = [value for line in lines for _, value in line["points"]]
    low, high = min(values) if money else 0, max(values)
    if high - low < max(0.05 * abs(high), 1):
        low, high = low - money * max(0.05 * abs(low), 1), high + max(0.05 * abs(high), 1)
    levels = _round_numbers(low, high, 4)
    marks = _round_numbers(0, seasons, 10)
    return {
        "key": key,
        "title": title,
        "lines": lines,
        "seasons": seasons,
        "marks": [int(mark) for mark in marks if mark <= seasons],
        "levels": [[level, dollars(level).removesuffix(".00") if money else f"{level:g}"] for level in levels],
    }
