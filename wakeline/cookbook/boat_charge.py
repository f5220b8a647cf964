"""A charge on boats that last launched in an invaded lake. How many must comply for it to beat ramp fees?"""

from functools import partial

import numpy as np

import wakeline
from wakeline import plots

CHARGE = 100  # dollars, to launch such a boat at a clean lake


class Charged(wakeline.Boater):
    last_lake = None

    def __init__(self, *args, compliance=1.0):
        super().__init__(*args)
        self.complies = self.model.luck.draw(self, "compliance") < compliance

    def pick_up(self, lake):
        super().pick_up(lake)
        self.last_lake = lake

    def is_liable(self):
        return self.complies and self.last_lake is not None and self.last_lake.invaded

    def fees_faced(self, posted):
        if self.is_liable():
            return np.where(self.model.invaded, posted, posted + CHARGE)
        return posted

    def taste(self):
        return self.is_liable()  # all that its fees depend on, so that like boaters share one answer


def main(scenario="demo", replicates=60):
    no_fee = wakeline.simulate(scenario, engine="agents", replicates=replicates)
    ramp_fees = wakeline.simulate(scenario, "horizon", engine="agents", replicates=replicates)
    runs = {"Best ramp fees": ramp_fees}
    for compliance in (0.5, 0.75, 1.0):
        boater = partial(Charged, compliance=compliance)
        runs[f"Charge, {compliance:.0%} comply"] = wakeline.simulate(scenario, boater=boater, replicates=replicates)

    gains = {name: run.less(no_fee) for name, run in runs.items()}
    for name, run in runs.items():
        trips_lost = 1 - run.trips.sum() / no_fee.trips.sum()
        print(f"{name}: {run.less(ramp_fees):+,.0f} dollars against ramp fees, and {trips_lost:.0%} of trips lost")
    plots.save_figure(plots.gain_bars(gains, "A charge on risky boats, against ramp fees"), "boat_charge.png", dpi=100)


if __name__ == "__main__":
    main()
