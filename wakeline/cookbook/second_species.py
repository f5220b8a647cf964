"""A weed rides the same boats, from the other end of the county. Do fees aimed at the first species slow it too?"""

import numpy as np

import wakeline
from wakeline import plots

FIRST_LAKE = "Osprey"
PICKUP = 0.05  # the chance that a boat leaves a weedy lake with the weed, which then lives for a day
DAMAGE = 700  # dollars a season for each home on a weedy lake
AIMED, FLAT = "Fees aimed at the first species", "One fee at every lake"


class TwoSpecies(wakeline.LakeModel):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.weedy = {lake for lake in self.lakes if lake.id == FIRST_LAKE}

    def open_season(self):
        super().open_season()
        self.weedy_boats = []
        self.weed_arrivals = np.zeros(len(self.lakes))

    def go_boating(self):
        super().go_boating()
        for boater in self.weedy_boats:  # yesterday's
            if boater.lake:
                self.weed_arrivals[boater.lake.index] += 1
        exposed = [boater for boater in self.boaters if boater.lake in self.weedy]
        self.weedy_boats = [boater for boater in exposed if self.luck.draw(boater, "weed") < PICKUP]

    def close_season(self):
        super().close_season()
        chances = self.hazard.chance(self.weed_arrivals)  # it takes hold as readily as the first species
        self.weedy |= {lake for lake in self.lakes if self.luck.draw(lake, "weed") < chances[lake.index]}
        self.spend(DAMAGE * sum(lake.homes for lake in self.weedy), recurring=True)


def main(scenario="demo", replicates=100):
    measures = {"weedy": lambda model: len(model.weedy)}
    policies = {AIMED: "horizon", FLAT: "flat"}
    alone = wakeline.validate(scenario, policies, engine="agents", replicates=replicates).policies
    both = wakeline.validate(scenario, policies, model=TwoSpecies, collect=measures, replicates=replicates).policies
    for name in policies:
        print(f"{name}: gains ${alone[name].gain:,.0f} with one species, and ${both[name].gain:,.0f} with both")
    print(f"With both, one fee beats the aimed fees by ${both[FLAT].less(both[AIMED]):,.0f}")
    runs = {"No fee": both["none"].simulation} | {name: both[name].simulation for name in policies}
    plots.save_figure(plots.measure_over_time(runs, "weedy", "Lakes with the weed"), "second_species.png", dpi=100)


if __name__ == "__main__":
    main()
