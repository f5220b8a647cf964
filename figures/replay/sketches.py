"""Quick sketches of futures, for scenarios in which the agents take too long to run many."""

import numpy as np

from abm.basics.luck import MULTIPLIERS, Luck, stream
from abm.hazard import Hazard, draw_multipliers, other_pressure, traffic
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, ask
from abm.unseen.listing import Listing
from policy.forecast.response import over_counts


def sketch(scenario: Scenario, rule: FeeRule, seed: int, agents: int) -> list[int]:
    """Lakes invaded at the start and after each season, with the forecast's boats and the lakes' own luck.

    Each lake meets the draws that it would in the Mesa model with that seed and so many agents. Where boats are many
    their luck evens out, so the sketch is close to what the model does.
    """
    luck = Luck(seed, 0, agents, scenario.lake_count)
    suitability, years = draw_multipliers(scenario, stream(seed, 0, MULTIPLIERS))
    invaded = luck.for_lakes() < scenario.invaded_at_start
    counts = [int(invaded.sum())]
    listing = Listing(scenario, luck.of_rules)
    charges = None
    for season in range(scenario.seasons):
        state = invaded.astype(float)
        charges = ask(rule, scenario, season, listing.update(invaded, charges), luck.of_rules)
        arrivals = traffic(scenario, season, charges, state).arrivals
        hazard = Hazard.of(scenario, season).times(suitability * years[season])
        risk = over_counts(hazard, np.maximum(arrivals, 0), other_pressure(scenario, state)).chance
        luck.skip_days(scenario.days)
        invaded = invaded | (luck.for_lakes() < risk)
        counts.append(int(invaded.sum()))
    return counts
