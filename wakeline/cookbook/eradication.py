"""Fees fill a fund that treats newly invaded lakes. What is a small fee worth once its revenue is put to work?"""

import wakeline
from wakeline import plots

COST = 10_000  # dollars for one treatment
SUCCESS = 0.5  # its chance of clearing a lake that fell last season; later there is none


class Eradication(wakeline.LakeModel):
    fund = 0.0

    def open_season(self):
        newly_invaded = [lake for lake in self.lakes if lake.invaded and 0 < lake.invaded_in == self.season - 1]
        for lake in sorted(newly_invaded, key=lambda lake: lake.homes, reverse=True):
            if self.fund >= COST:
                self.fund -= COST
                self.spend(COST)
                lake.invaded = self.luck.draw(lake, "treatment") >= SUCCESS
        super().open_season()

    def close_season(self):
        super().close_season()
        self.fund += self.revenue


def main(scenario="demo", replicates=100):
    scenario = wakeline.load(scenario)
    no_fee = wakeline.simulate(scenario, engine="agents", replicates=replicates)
    gains = {}
    for name, fees in {"$5 at every lake": wakeline.Schedule.of(scenario, 5), "Best ramp fees": "horizon"}.items():
        alone = wakeline.simulate(scenario, fees, engine="agents", replicates=replicates)
        treated = wakeline.simulate(scenario, fees, model=Eradication, replicates=replicates)
        gains[name] = alone.less(no_fee)
        gains[f"{name}, and treatment"] = treated.less(no_fee)
        print(f"{name}: gains ${gains[name]:,.0f}, and treatment adds ${treated.less(alone):,.0f}")
    plots.save_figure(plots.gain_bars(gains, "Fees that pay for early treatment"), "eradication.png", dpi=100)


if __name__ == "__main__":
    main()
