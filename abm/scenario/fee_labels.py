"""Matching labelled values, such as a pandas Series of fees, to the scenario's lakes and seasons."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.errors import InputError, InputWarning
from abm.scenario.scenario import Scenario


def in_lake_order(scenario: Scenario, values: Any, who: str) -> Any:
    """A mapping or a Series is matched by its labels, and a lake that it leaves out has 0. The rest is in order."""
    if isinstance(values, pd.Series):
        positions = _lake_positions(scenario, values.index, who)
    elif isinstance(values, Mapping):
        positions = _lake_positions(scenario, list(values), who)
    else:
        return values
    by_position = {position: value for position, (_, value) in zip(positions, values.items(), strict=True)}
    return [by_position.get(position, 0.0) for position in range(scenario.lake_count)]


def in_season_and_lake_order(scenario: Scenario, frame: pd.DataFrame, who: str, *, one_season: bool) -> Any:
    """A frame has lakes along one side, and along the other the seasons, or one line for them all."""
    if _lakes_run_down(scenario, frame):
        frame = frame.T
    if frame.shape == (scenario.seasons, 1) and _known_positions(scenario, frame.columns) == [None]:
        warnings.warn(f"{who}: {frame.columns[0]!r} is no lake, so its values go to every lake.", InputWarning, 2)
        table = np.repeat(frame.to_numpy(), scenario.lake_count, axis=1)
    else:
        table = np.zeros((len(frame), scenario.lake_count), frame.to_numpy().dtype)
        table[:, _lake_positions(scenario, frame.columns, who)] = frame.to_numpy()
    if one_season:
        if len(frame) != 1:
            raise InputError(f"{who} has {len(frame)} rows of fees. Give one.")
        return table[0]
    seasons = _season_positions(scenario, frame.index, who)
    if seasons is None:
        return table[0]
    filled = np.zeros((scenario.seasons, scenario.lake_count), table.dtype)
    filled[seasons] = table
    return filled


def _lakes_run_down(scenario: Scenario, frame: pd.DataFrame) -> bool:
    if set(frame.columns) <= set(scenario.lake_ids):
        return False
    if set(frame.index) & set(scenario.lake_ids):
        return True
    if frame.shape == (scenario.seasons, scenario.lake_count) and None not in _known_positions(scenario, frame.columns):
        return False
    # Whole numbers down the side are seasons, though they may look like ids.
    return any(position is not None for position in _known_positions(scenario, [*filter(_is_text, frame.index)]))


def _is_text(label: Any) -> bool:
    return isinstance(label, str)


def _known_positions(scenario: Scenario, labels: Sequence[Any]) -> list[int | None]:
    """Each label's row in the lakes table, by ids or else by names. A name that two lakes share is no label."""
    if isinstance(labels, pd.RangeIndex) and labels.equals(pd.RangeIndex(scenario.lake_count)):
        return list(labels)  # pandas' own numbering
    by_id = {lake: position for position, lake in enumerate(scenario.lake_ids)}
    positions = [by_id.get(str(label)) for label in labels]
    if None not in positions:
        return positions
    if pd.api.types.is_integer_dtype(labels) and sorted(labels) == list(range(scenario.lake_count)):
        return list(labels)  # the lakes table's row numbers, in another order
    names = scenario.inputs.lakes["name"].tolist()
    if list(labels) == names:
        return list(range(len(names)))
    uses = Counter(names)
    by_name = {name: position for position, name in enumerate(names) if uses[name] == 1}
    return [by_id.get(str(label), by_name.get(label)) for label in labels]


def _lake_positions(scenario: Scenario, labels: Sequence[Any], who: str) -> list[int]:
    """Each label's row in the lakes table. A whole axis with unknown labels goes by order, if no known one objects."""
    positions = _known_positions(scenario, labels)
    known = [position for position in positions if position is not None]
    if len(known) == len(labels):
        if len(set(known)) < len(known):
            raise InputError(f"{who}: a lake is named twice. Keep one value for each.")
        return known
    unknown = list(labels)[positions.index(None)]
    remedy = "Label them with the ids of the lakes table, or give a plain array in that table's order."
    in_order = all(position in (None, place) for place, position in enumerate(positions))
    # A number may match an id by accident, so among numbers nothing objects.
    if isinstance(labels, pd.Index) and len(labels) == scenario.lake_count and (in_order or not _is_text(unknown)):
        message = f"{who}: unknown lake {unknown!r}, so the values are taken in the order of the lakes table."
        warnings.warn(f"{message} {remedy}", InputWarning, 2)
        return list(range(len(labels)))
    if (scenario.inputs.lakes["name"] == unknown).any():
        raise InputError(f"{who}: several lakes are named {unknown!r}. {remedy}")
    raise InputError(f"{who}: unknown lake {unknown!r}. {remedy}")


def _season_positions(scenario: Scenario, labels: pd.Index, who: str) -> list[int] | None:
    """Each row's season, from 0. None means that the one row holds in every season."""
    count, start_year = scenario.seasons, scenario.settings.start_year
    texts = [str(getattr(label, "year", label)) for label in labels]  # a date stands for its year
    if all(text.isdecimal() for text in texts) and len(set(texts)) == len(texts):
        numbers = [int(text) for text in texts]
        firsts = [1, start_year] if start_year else [1]
        if len(numbers) == count and (not start_year or min(numbers) == 0):
            firsts.append(min(numbers))  # any run of years, or pandas' own numbering
        for first in firsts:
            if all(first <= number < first + count for number in numbers):
                return [number - first for number in numbers]
    if len(labels) == 1:
        return None
    remedy = f"Label the frame's rows with seasons from 1 to {count}, each at most once."
    if len(labels) != count:
        raise InputError(f"{who} have rows that are not this scenario's seasons or years. {remedy}")
    warnings.warn(f"{who}: the rows are taken as seasons 1 to {count}, in their order. {remedy}", InputWarning, 2)
    return list(range(count))
