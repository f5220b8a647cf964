"""Boaters learn to clean their boats from those they meet, and more readily once their own lake has fallen."""

from functools import partial

import wakeline
from wakeline import plots

REMOVED = 0.56  # the share of organisms that a boater's own cleaning removes


class Learner(wakeline.Boater):
    own_lake = None  # the first that it visits

    def __init__(self, *args, calm=0.05, alarmed=0.5):
        super().__init__(*args)
        self.cleans = self.model.luck.draw(self, "habit") < 0.05
        self.calm = calm  # its chance of copying a cleaner whom it meets
        self.alarmed = alarmed  # the same, once its own lake is invaded

    def pick_up(self, lake):
        super().pick_up(lake)
        luck = self.model.luck
        self.own_lake = self.own_lake or lake
        if self.cleans and luck.draw(self, "cleaning") < REMOVED:
            self.carrying = None
        others = [agent for agent in lake.cell.agents if agent not in (self, lake)]
        if others and others[int(luck.draw(self, "meeting") * len(others))].cleans:
            readiness = self.alarmed if self.own_lake.invaded else self.calm
            self.cleans = self.cleans or luck.draw(self, "copying") < readiness


def main(scenario="demo", replicates=60):
    measures = {"cleaning": lambda model: sum(boater.cleans for boater in model.boaters) / len(model.boaters)}
    runs = {}
    for name, calm, alarmed in [("Nobody learns", 0, 0), ("Learning", 0.05, 0.05), ("Learning and alarm", 0.05, 0.5)]:
        boater = partial(Learner, calm=calm, alarmed=alarmed)
        runs[name] = wakeline.simulate(scenario, boater=boater, collect=measures, replicates=replicates)
        gain = runs[name].less(runs["Nobody learns"])
        print(f"{name}: {runs[name].lakes_invaded:.1f} lakes invaded, and a gain of ${gain:,.0f}")
    chart = plots.measure_over_time(runs, "cleaning", "Share of boaters who clean their boats")
    plots.save_figure(chart, "learning.png", dpi=100)


if __name__ == "__main__":
    main()
