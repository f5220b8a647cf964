"""Boaters dislike a crowded ramp. Do fees that were chosen without a thought of crowds still pay?"""

import numpy as np

import wakeline
from wakeline import plots

DISLIKE = 2.0  # dollars a trip, for each boat that the lake has on an average day


class CrowdShy(wakeline.Boater):
    def utilities(self, usual):
        days_so_far = max(self.model.day, 1)
        boats_a_day = np.array([lake.trips for lake in self.model.lakes]) / days_so_far
        return usual - self.income_utility * DISLIKE * boats_a_day

    def taste(self):
        return self.model.day  # everyone expects the same crowds on one day


def main(scenario="demo", replicates=50):
    worlds = {
        "No crowding": {"engine": "agents"},
        "Crowding": {"boater": CrowdShy},
        # Crowds keep people at home, which slows the spread. This puts trips and invasions back as they were.
        "Crowding, like for like": {"boater": CrowdShy, "like_for_like": True},
    }
    gains = {}
    for name, options in worlds.items():
        outcomes = wakeline.validate(scenario, "horizon", replicates=replicates, **options).policies
        gains[name] = outcomes["horizon"].gain
        no_fee, with_fees = outcomes["none"].simulation, outcomes["horizon"].simulation
        print(f"{name}: the fees gain ${gains[name]:,.0f}")
        print(f"  Trips: {no_fee.trips.sum():,.0f} with no fee, and {with_fees.trips.sum():,.0f} with the fees")
        print(f"  Lakes invaded: {no_fee.lakes_invaded:.1f} and {with_fees.lakes_invaded:.1f}")
    plots.save_figure(plots.gain_bars(gains, "The same ramp fees, with and without crowding"), "crowding.png", dpi=100)


if __name__ == "__main__":
    main()
