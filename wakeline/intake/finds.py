"""News from the field: lakes in which the species has just been found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from abm.basics.errors import InputError, suggestion
from abm.files.id_matching import as_number, by_number
from abm.scenario import Scenario
from wakeline.intake.name_join import name_key
from wakeline.intake.source import warn
from wakeline.intake.visits import with_news

MOST_NAMESAKES = 12


def with_finds(scenario: Scenario, found: Sequence[str]) -> Scenario:
    """The scenario with these lakes listed in the last year of its record. It is the same one if they all were."""
    last_year = scenario.inputs.lakes.reindex(columns=["invaded_year"])["invaded_year"].max()
    if scenario.settings.start_year:
        last_year = scenario.settings.start_year - 1
    finds = {}
    for given in found:
        lake = lake_named(scenario, str(given).strip())
        if scenario.on_record[lake] == 1:
            warn(f"Lake '{given}' is already listed as invaded, so that find changes nothing.")
        else:
            finds[lake] = last_year
    return replace(scenario, inputs=with_news(scenario.inputs, set(), finds), path=None) if finds else scenario


def lake_named(scenario: Scenario, given: str) -> int:
    """The position of the one lake with that id or name. An id may have lost its leading zeros."""
    ids = scenario.lake_ids
    if given in ids:
        return ids.index(given)
    lakes = scenario.inputs.lakes
    names = lakes["name"].astype(str)
    matches = lakes["id"].isin(by_number(ids).get(as_number(given), []))
    if name_key(given):
        matches |= names.map(name_key) == name_key(given)
    matches |= names.str.casefold() == given.casefold()
    if not matches.any():
        raise InputError(f"No lake has the id or name '{given}'. {suggestion(given, dict.fromkeys([*names, *ids]))}")
    if matches.sum() > 1:
        rows = lakes[matches].reindex(columns=["id", "name", "county"]).fillna("")[:MOST_NAMESAKES]
        options = [f"{row.id} ({row.county or row.name})" for row in rows.itertuples()]
        more = " and others" if matches.sum() > MOST_NAMESAKES else ""
        raise InputError(f"'{given}' could be {matches.sum()} lakes: {', '.join(options)}{more}. Give its id.")
    return int(np.argmax(matches))
