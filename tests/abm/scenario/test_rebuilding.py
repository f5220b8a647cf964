"""A scenario can be rebuilt from its parts or from a road graph, and saved where it came from."""

import networkx as nx
import pytest

import wakeline
from tests.builders import SETTINGS, build, with_fleets


def test_a_scenario_and_its_rivals_come_back_from_settings_and_graph():
    scenario = with_fleets(1, {"rivals.near": {"weight": 1, "changes": {"spread.link_km": 5.0}}})
    rebuilt = wakeline.Scenario.from_graph(scenario.settings, scenario.graph)
    welfare = [wakeline.forecast(each).welfare for each in (scenario, scenario.rival("near"))]
    assert welfare[0] != pytest.approx(welfare[1])
    assert [wakeline.forecast(each).welfare for each in (rebuilt, rebuilt.rival("near"))] == pytest.approx(welfare)


def test_a_link_that_was_cut_from_the_graph_stays_cut():
    scenario = with_fleets(1)
    graph = scenario.graph.copy()
    graph.remove_edge("lake:a", "lake:b")
    links = wakeline.Scenario.from_graph(scenario.settings, graph).links
    assert links[0, 1] == 0 < links[1, 0]


def test_a_table_that_no_graph_holds_is_missed_aloud():
    paper = wakeline.load("paper")
    with pytest.warns(wakeline.InputWarning, match="table of utilities"):
        wakeline.Scenario.from_graph(paper.settings, paper.graph)


def shortcut_home(kind, **mark):
    graph = kind()
    graph.add_node("Town", kind="origin", boaters=4)
    graph.add_node("Heron", kind="lake", homes=1, invaded=0)
    graph.add_edges_from([("Town", "Heron"), ("Heron", "Town")], km=30)
    graph.add_edge("Heron", "Town", km=2, **mark)
    return wakeline.Scenario.from_graph(SETTINGS, graph).km[0, 0]


@pytest.mark.parametrize("key", ["one_way", "oneway"])
@pytest.mark.parametrize(
    ("mark", "km"), [(True, 16), ("yes", 16), ("True", 16), ([False, True], 16), (False, 2), ("False", 2), ("no", 2)]
)
def test_one_way_roads_in_either_spelling(key, mark, km):
    assert shortcut_home(nx.MultiDiGraph, **{key: mark}) == km


def test_a_one_way_road_in_a_graph_with_no_directions_gets_a_warning():
    with pytest.warns(wakeline.InputWarning, match="both ways"):
        assert shortcut_home(nx.MultiGraph, oneway=True) == 2


def test_saving_in_place_keeps_the_earlier_scenario(tmp_path):
    wakeline.save_scenario(build(), tmp_path)
    wakeline.save_scenario(wakeline.load(tmp_path, {"days": 3}), tmp_path)
    assert [wakeline.load(folder).days for folder in (tmp_path, tmp_path / "earlier-1")] == [3, 6]
