import wakeline
from policy.survey_list import survey_list
from tests.experiments.calibration.planted import START, history, world


def test_a_hindcast_counts_later_finds_on_the_list_drawn_up_at_its_cut():
    record = history(world(lakes=120, changes={"seasons": 9, "policy.detection": 0.5}))
    tested = wakeline.hindcast(record, START + 5, replicates=40, top=15)
    at_cut = tested.fit.scenario.with_values({"seasons": 20, "start_year": START + 6})
    listed = survey_list(at_cut)
    later = set(record.lakes.query(f"invaded_year > {START + 5}")["id"])
    regression = tested.lakes().nlargest(15, "regression")["lake"]
    assert tested.to_dict()["survey_list"] == {
        "lakes": 15,
        "hits": len(later.intersection(listed["lake"][:15])),
        "hits_by_chance": len(later.intersection(listed.nlargest(15, "chance_invaded")["lake"])),
        "hits_by_regression": len(later.intersection(regression)),
    }
    assert tested.survey_hits.hits_by_chance > 15 * len(later) / len(listed)
