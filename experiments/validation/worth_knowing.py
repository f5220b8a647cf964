"""What it is worth to learn which rival is true, where the advice flips, and what evidence would settle it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.basics.wording import counted, dollars, listed, percent
from abm.hazard import Hazard, other_pressure, traffic
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from abm.scenario.settings import by_dotted_key
from experiments.validation.standing import SAME, Standings, call, leader
from experiments.validation.validation import Validation
from policy.optimizers.limits import Limits
from policy.value_of_knowing import Flip, flips

SOON, LAKES_TO_WATCH = 5, 3  # seasons, and lakes
# Rivals whose shares or chances are closer than this are not worth telling apart by them.
TELLING_GAP = 0.05
# What would measure a key, by the key's name or its section.
EVIDENCE = {
    "income_utility": "Launches counted before and after a trial fee at a few ramps would show how boaters respond.",
    "invasion_aversion": "Launches counted before and after a lake is invaded would show how far boaters avoid it.",
    "inspection_efficacy": "Test boats with planted weeds would show how much inspectors catch.",
    "damages": "Sale prices of shoreline homes on invaded and clean lakes would show what an invasion costs.",
}


@dataclass(frozen=True)
class WorthKnowing:
    value: float  # by the forecast: the weighted gain of fees tuned for each rival, less that of the robust fees
    flips: tuple[Flip, ...]  # among the policies compared, by their realized gains
    sentences: tuple[str, ...]

    @classmethod
    def of(cls, value: float, standings: Standings, limits: Limits) -> "WorthKnowing":
        weights, gains = standings["none"].weights, _distinct_gains(standings)
        found, best = tuple(flips(gains, weights)), leader(standings)
        whose = " to the place that acts" * limits.own_gain + " if losses were allowed" * limits.no_loss
        sentences = [
            f"Knowing which rival is true before acting would be worth {dollars(value)}{whose}, by the forecast.",
            *(
                f"The best on average flips from {standings[flip.before].quoted} to {standings[flip.after].quoted} if "
                f"the weight on {flip.rival} rises from {percent(weights[flip.rival])} to {percent(flip.weight)}."
                for flip in found
            ),
        ]
        if not found:
            sentences.append("Among these policies, no weights on the rivals would change the advice.")
        if best in gains:
            sentences += [
                f"{standings[best].quoted} stops paying on average once the weight on {flip.rival} passes "
                f"{percent(flip.weight)}."
                for flip in flips({name: gains[name] for name in ("none", best)}, weights)
                if flip not in found
            ]
        return cls(value, found, (*sentences, *evidence(standings["none"].under)))

    def to_dict(self) -> dict[str, Any]:
        flipping = [flip._asdict() for flip in self.flips]
        return {"value_of_knowing": self.value, "flips": flipping, "worth_knowing": list(self.sentences)}


def evidence(no_fee: Mapping[str, Validation]) -> Iterator[str]:
    """What would tell the rivals apart, from the ways in which they differ with no fee."""
    scenarios = {name: result.simulation.scenario for name, result in no_fee.items()}
    shares = {name: share_by_boat(scenario) for name, scenario in scenarios.items()}
    if max(shares.values()) - min(shares.values()) > TELLING_GAP:
        yield (
            f"Boats bring {listed(f'{percent(share)} of the risk if {name} is true' for name, share in shares.items())}"
            ". Inspectors' records of each boat's previous lake would show whether boats really travel the routes "
            "that the invasion has taken."
        )
    first, *others = (
        by_dotted_key(own.settings.model_dump(exclude={"rivals", "ranges", "fit"})) for own in scenarios.values()
    )
    differing = {part for other in others for key in first if first[key] != other.get(key) for part in key.split(".")}
    yield from (advice for part, advice in EVIDENCE.items() if part in differing)

    scenario = next(iter(scenarios.values()))
    soon = min(SOON, scenario.seasons)
    risks = np.array([(result.forecast or result.simulation).invaded[soon - 1] for result in no_fee.values()])
    gaps, names = np.ptp(risks, axis=0), scenario.inputs.lakes["name"]
    names = names.mask(names.duplicated(keep=False), names + " no. " + list(scenario.lake_ids)).tolist()
    if telling := [lake for lake in np.argsort(-gaps, kind="stable")[:LAKES_TO_WATCH] if gaps[lake] > TELLING_GAP]:
        lakes = (f"{names[lake]} ({' against '.join(map(percent, risks[:, lake]))})" for lake in telling)
        yield (
            f"Surveys would tell most at the lakes whose risk within {counted(soon, 'season')} differs most between "
            f"{listed(no_fee)}: {listed(lakes)}."
        )


def share_by_boat(scenario: Scenario) -> float:
    """The share of the first season's invasions, with no fee, that would not happen without boats."""
    start, hazard = scenario.invaded_at_start, Hazard.of(scenario, 0)
    boats, other = traffic(scenario, 0, no_charges(scenario), start).arrivals, other_pressure(scenario, start)
    with_boats, without = (float((1 - start) @ hazard.chance(pressure)) for pressure in (boats + other, other))
    return 1 - without / with_boats if with_boats else 0.0


def _distinct_gains(standings: Standings) -> dict[str, dict[str, float]]:
    """Gains by policy and rival, without any policy that is the same as an earlier one under every rival."""
    kept: dict[str, Mapping[str, Validation]] = {}
    for name, standing in standings.items():
        if not any(
            all(call(own.less(other[rival]), own.resolution, 1) == SAME for rival, own in standing.under.items())
            for other in kept.values()
        ):
            kept[name] = standing.under
    return {name: {rival: own.gain.mean for rival, own in under.items()} for name, under in kept.items()}
