"""Naming a lake in which the species has been found."""

import pytest

import wakeline
from tests.builders import build
from wakeline.intake.finds import with_finds

LAKES = {
    "id": ["0090", "91", "92", "93"],
    "name": ["Lake St. Clair", "Mud Lake", "Mud", "Pine"],
    "county": ["Ash", "Ash", "Elm", "Elm"],
    "homes": [1, 1, 1, 1],
    "invaded": [0, 0, 0, 1],
}


@pytest.mark.parametrize("given", ["0090", 90, "saint clair lake", " Lake St. Clair"])
def test_a_find_is_listed_in_the_records_last_year(given):
    lakes = with_finds(build({"start_year": 2027}, LAKES), [given]).lakes
    assert (lakes["invaded"].tolist(), lakes["invaded_year"][0]) == ([1, 0, 0, 1], 2026)


@pytest.mark.parametrize(("given", "cause"), [("Mud", r"91 \(Ash\), 92 \(Elm\)"), ("Pyne", "Did you mean 'Pine'")])
def test_a_name_must_fit_one_lake(given, cause):
    with pytest.raises(wakeline.InputError, match=cause):
        with_finds(build(lakes=LAKES), [given])


def test_a_lake_that_is_already_listed_is_no_news():
    scenario = build(lakes=LAKES)
    with pytest.warns(wakeline.InputWarning, match="already listed"):
        assert with_finds(scenario, ["Pine"]) is scenario
