"""Signs that a hand-edited scenario is not what its author meant."""

from collections.abc import Iterator

import numpy as np

from abm.scenario.scenario import Scenario

# Shares of days spent boating. Real boats go out on about one day in ten.
ALWAYS, NEVER = 0.95, 1e-5


def doubts(scenario: Scenario) -> Iterator[str]:
    yield from _of_boaters(scenario)
    yield from _of_spread(scenario)
    yield from _of_places(scenario)
    if (rate := scenario.settings.discount_rate) > 0.25:
        yield f"'discount_rate' is {rate:.0%} a season. Write 5% as 0.05."
    if scenario.days > 366:
        yield f"'days' is {scenario.days:,}, which is more than a year. It counts the boating days of one season."


def _of_boaters(scenario: Scenario) -> Iterator[str]:
    choice, invaded = scenario.settings.choice, scenario.on_record
    for fleet in scenario.fleets:
        if not (boats := fleet.sizes.sum()):
            continue
        section, who = (f"fleets.{fleet.name}", f"fleet '{fleet.name}'") if fleet.name else ("choice", "the origins")
        out = 1 - float(fleet.choices(0, np.zeros(len(invaded)), invaded).home.mean(axis=0) @ fleet.sizes / boats)
        if out > ALWAYS:
            yield f"Boats from {who} go out on {out:.0%} of days. Has '{section}.constant' lost its minus sign?"
        elif out < NEVER:
            yield f"Boats from {who} almost never go out. Check '{section}.constant' and '{section}.cost_per_km'."
    if not scenario.boaters.any():
        yield "There are no boaters, so no fee can change anything. Check the origins table."
    if choice.income_utility > 1:
        cut = 1 - np.exp(-choice.income_utility)
        yield f"With that 'choice.income_utility', a fee of $1 cuts trips by {cut:.0%}. A usual value is 0.04."
    if choice.invasion_aversion < 0:
        yield "'choice.invasion_aversion' is negative, so boaters prefer invaded lakes. Write a dislike as positive."


def _of_spread(scenario: Scenario) -> Iterator[str]:
    invaded = scenario.on_record
    if invaded.min() == 1:
        yield "Every lake is invaded at the start, so there is nothing to protect. Check the column 'invaded'."
        return
    unaided = scenario.settings.spread.hazard != "exponential"  # whether lakes can fall with no pressure
    if unaided and np.median(scenario.suitability[0, invaded < 1]) > 1:  # the paper's own example has about 0
        yield "With no boats at all, most lakes are invaded in a season. Has 'spread.suitability' lost its minus sign?"
    for pathway in scenario.pathways:
        for key in pathway.shape_keys[:1]:
            if not (getattr(scenario.settings.spread, key) or pathway.links.nnz or pathway.outside.any()):
                yield f"'spread.{pathway.weight_key}' does nothing, as no lakes are joined by it. Check 'spread.{key}'."
    if not (invaded.any() or unaided or any(pathway.outside.any() for pathway in scenario.pathways)):
        yield "No lake is invaded, so nothing can spread. Check the column 'invaded', or set 'spread.background'."
    elif scenario.days == 1:
        yield "'days' is 1, so no boat goes from one lake to another. It counts the boating days of one season."


def _of_places(scenario: Scenario) -> Iterator[str]:
    """A coordinate that has lost its sign lies far from the rest, and at their mirror image."""
    lakes = scenario.inputs.lakes
    for kind, table in (("lakes", lakes), ("origins", scenario.inputs.origins)):
        for column in sorted({"lat", "lon"} & set(table) & set(lakes)):
            usual, values = lakes[column].median(), table[column]
            if len(astray := table[((values - usual).abs() > 20) & ((values + usual).abs() < 10)]):
                yield (
                    f"Among the {kind}, '{astray['id'].iloc[0]}' has {column} {astray[column].iloc[0]:g}, but most "
                    f"lakes are near {usual:.0f}. Check its sign."
                )
