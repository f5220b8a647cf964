"""What it is worth to learn which rival is true, where the advice flips, and what evidence would settle it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.hazard import Hazard, other_pressure, traffic
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from abm.scenario.settings import by_dotted_key
from experiments.validation import findings
from experiments.validation.findings import AdviceFlips, Finding
from experiments.validation.standing import Standings, distinct, leader
from experiments.validation.validation import Validation
from policy.optimizers.limits import Limits
from policy.value_of_knowing import Flip, flips

SOON, LAKES_TO_WATCH = 5, 3  # seasons, and lakes
# Rivals whose shares or chances are closer than this are not worth telling apart by them.
TELLING_GAP = 0.05


@dataclass(frozen=True)
class WorthKnowing:
    value: float  # by the forecast: the weighted gain of fees tuned for each rival, less that of the robust fees
    flips: tuple[Flip, ...]  # among the policies compared, by their realized gains
    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, value: float, standings: Standings, limits: Limits) -> "WorthKnowing":
        weights = standings["none"].weights
        gains = {
            name: {rival: result.gain.mean for rival, result in standings[name].under.items()}
            for name in distinct(standings)
        }
        changes = flips(gains, weights)
        facts: list[Finding] = [findings.ValueOfKnowing(value, limits.own_gain, limits.no_loss)]
        for rival, weight, before, after in changes:
            facts.append(AdviceFlips(rival, weights[rival], weight, standings[before].quoted, standings[after].quoted))
        if not changes:
            facts.append(findings.AdviceIsFirm())
        best = standings[leader(standings)]
        if best.name in gains:
            for flip in flips({"none": gains["none"], best.name: gains[best.name]}, weights):
                if flip not in changes:
                    facts.append(AdviceFlips(flip.rival, weights[flip.rival], flip.weight, best.quoted, None))
        return cls(value, tuple(changes), (*facts, *evidence(standings["none"].under)))

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(map(str, self.findings))

    def to_dict(self) -> dict[str, Any]:
        changes = [flip._asdict() for flip in self.flips]
        return {"value_of_knowing": self.value, "flips": changes, "worth_knowing": list(self.sentences)}


def evidence(no_fee: Mapping[str, Validation]) -> Iterator[Finding]:
    """What would tell the rivals apart, from the ways in which they differ with no fee."""
    scenarios = {rival: result.simulation.scenario for rival, result in no_fee.items()}
    if shares := telling_shares(scenarios):
        yield findings.SharesByBoat(shares)
    differing = {part for key in differing_values(scenarios) for part in key.split(".")}
    yield from (findings.KeyToMeasure(key) for key in findings.EVIDENCE if key in differing)

    scenario = next(iter(scenarios.values()))
    soon = min(SOON, scenario.seasons)
    risks = np.array([(result.forecast or result.simulation).invaded[soon - 1] for result in no_fee.values()])
    gaps = np.ptp(risks, axis=0)
    names = scenario.inputs.lakes["name"]
    names = names.mask(names.duplicated(keep=False), names + " no. " + list(scenario.lake_ids)).tolist()
    if telling := [lake for lake in np.argsort(-gaps, kind="stable")[:LAKES_TO_WATCH] if gaps[lake] > TELLING_GAP]:
        yield findings.LakesToSurvey(soon, tuple(no_fee), {names[lake]: tuple(risks[:, lake]) for lake in telling})


def telling_shares(scenarios: Mapping[str, Scenario]) -> dict[str, float]:
    """Each rival's `share_by_boat`, or nothing if they are much alike."""
    shares = {rival: share_by_boat(scenario) for rival, scenario in scenarios.items()}
    return shares if max(shares.values()) - min(shares.values()) > TELLING_GAP else {}


def differing_values(scenarios: Mapping[str, Scenario]) -> dict[str, dict[str, Any]]:
    """By dotted key and rival, the values on which the rivals disagree."""
    settings = {
        rival: by_dotted_key(scenario.settings.model_dump(exclude={"name", "assumed", "rivals", "ranges", "fit"}))
        for rival, scenario in scenarios.items()
    }
    keys = dict.fromkeys(key for values in settings.values() for key in values)
    by_key = {key: {rival: values.get(key) for rival, values in settings.items()} for key in keys}
    return {key: values for key, values in by_key.items() if len(set(map(repr, values.values()))) > 1}


def share_by_boat(scenario: Scenario) -> float:
    """The share of the first season's invasions, with no fee, that would not happen without boats."""
    start = scenario.invaded_at_start
    hazard = Hazard.of(scenario, 0)
    boats = traffic(scenario, 0, no_charges(scenario), start).arrivals
    other = other_pressure(scenario, start)
    with_boats = float((1 - start) @ hazard.chance(boats + other))
    without_boats = float((1 - start) @ hazard.chance(other))
    return 1 - without_boats / with_boats if with_boats else 0.0
