"""A record is checked against a second model with the same seed, which is stepped by hand."""

from collections import Counter

import pytest

from abm.agents import Boater
from abm.model import LakeModel
from abm.replicates.recording import Change, Landing, eventful_days, record_run, record_season
from abm.scenario.fees import Schedule
from tests.builders import build, random_schedule, with_fleets

CROWD = {"id": ["north", "south"], "boaters": [25, 15]}


def days_of(run):
    return [day for season in run.seasons for day in season["days"]]


@pytest.mark.parametrize("seed", range(4))
def test_every_trip_load_and_invasion_is_the_models(seed):
    scenario = with_fleets(seed, {"policy.inspection_efficacy": 0.9, "days": 12})
    fees = random_schedule(scenario, seed)
    run = record_run(LakeModel(scenario, fees, seed=seed))
    model = LakeModel(scenario, fees, seed=seed)
    for season in run.seasons:
        assert season["invaded"] == [lake.index for lake in model.lakes if lake.invaded]
        for number, day in enumerate(season["days"]):
            loads = {boater.number: boater.carrying.index for boater in model.boaters if boater.carrying and number}
            model.step()
            out = {boater.number: boater for boater in model.boaters if boater.lake}
            assert dict(zip(day["boats"], day["lakes"], strict=True)) == {n: out[n].lake.index for n in out}
            assert day["bringing"] == {n: source for n, source in loads.items() if n in out}
            assert day["taking"] == {n: boater.carrying.index for n, boater in out.items() if boater.carrying}
        landings = [landing for day in season["days"] for landing in day["landings"]]
        clean = [lake for lake in model.lakes if lake.index not in season["invaded"]]
        arrivals = Counter((source.index, lake.index) for lake in clean for source in lake.arrivals)
        assert Counter((landing.source, landing.lake) for landing in landings) == arrivals
        assert season["days"][-1]["arrivals"] == arrivals.total()
        for landing in landings:
            assert season["days"][landing.picked_up_on]["taking"][landing.boat] == landing.source
    assert run.trips == [trips.tolist() for trips in model.trips]
    invasions = {(lake.id, lake.invaded_in, lake.source and lake.source.id) for lake in model.lakes if lake.invaded}
    assert {tuple(row.values()) for row in run.invasions} == invasions


def test_a_boat_that_an_inspector_stops_does_not_land():
    scenario = build({"policy.inspection_efficacy": 1}, origins=CROWD)
    season = record_season(LakeModel(scenario, Schedule.of(scenario, inspect={"b": 1}), seed=0))
    bound_for = [day["lakes"][day["boats"].index(boat)] for day in season["days"] for boat in day["bringing"]]
    assert 1 in bound_for
    assert {landing.lake for day in season["days"] for landing in day["landings"]} == {2}


def test_a_sample_counts_all_boats_and_shows_the_cause_of_each_invasion():
    scenario = build({"days": 10}, origins=CROWD)
    whole, sample = (record_run(LakeModel(scenario, seed=1), every) for every in (1, 1000))
    assert [day["arrivals"] for day in days_of(sample)] == [day["arrivals"] for day in days_of(whole)]
    causes = {(change.source, change.lake) for day in days_of(whole) for change in day["changes"]}
    landings = [landing for day in days_of(sample) for landing in day["landings"]]
    assert {(landing.source, landing.lake) for landing in landings} == causes == {(0, 1), (0, 2)}
    assert len(landings) < sum(len(day["landings"]) for day in days_of(whole))
    for drawn, full in zip(days_of(sample), days_of(whole), strict=True):
        trips, all_trips = (set(zip(day["boats"], day["towns"], day["lakes"], strict=True)) for day in (drawn, full))
        assert trips <= all_trips


def test_a_users_boater_and_a_lake_that_is_cleared_are_recorded():
    class Devoted(Boater):
        def choose(self):
            return self.model.lakes[2]

    class Treated(LakeModel):
        def close_season(self):
            super().close_season()
            self.lakes[0].invaded = False

    run = record_run(Treated(build(), seed=0, boater=Devoted))
    assert {lake for day in days_of(run) for lake in day["lakes"]} == {2}
    assert run.seasons[0]["days"][-1]["changes"] == [Change(0, False, None)]
    assert (run.counts, run.seasons[1]["invaded"]) == ([1, 0, 0], [])


def test_the_eventful_days_end_with_the_landing_that_took_hold():
    days = [{"landings": [], "changes": []} for _ in range(9)]
    days[2]["landings"] = [Landing(0, 0, 0, 1, 1), Landing(1, 0, 0, 2, 1)]
    days[6]["landings"] = [Landing(2, 0, 0, 3, 5)]
    assert eventful_days([{"days": days}], 2) == range(1, 3)
    days[8]["changes"] = [Change(3, True, 0)]
    assert eventful_days([{"days": days}], 2) == range(5, 7)
