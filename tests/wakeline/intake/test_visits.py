import pandas as pd
import pytest

import wakeline
from abm.basics.errors import InputError, InputWarning
from tests.builders import build
from wakeline.intake.visits import with_visits

LAKES = {
    "id": ["0101", "0202", "0303", "0404"],
    "name": ["Bass", "Long", "Long", "Pike"],
    "county": ["Ash", "Ash", "Elm", "Elm"],
    "homes": 1,
    "invaded": [1, 0, 0, 0],
    "invaded_year": [2015, None, None, None],
}
EXPECTED = [("0202", 2018), ("0202", 2019), ("0303", 2019)]


def read(tmp_path, text, name="Zebra mussel in 4 lakes", **options):
    (tmp_path / "visits.csv").write_text(text)
    return with_visits(build({"name": name, "start_year": 2021}, LAKES), tmp_path / "visits.csv", **options)


def visits_of(scenario):
    return sorted((scenario.lake_ids[lake], year) for lake, year in scenario.inputs.visits.to_numpy().tolist())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "lake,year\n0202,2018\n0202,2019\n0303,2019\n",
        "lake,year,found\n0202,2018,0\n0202,2019,0\n0303,2019,0\n0101,2015,1\n",
        "WBIC;Survey Date;Result\n202;03.07.2018;Absent\n202;1.8.2019;ND\n202;2.9.2019;ND\n303;5.6.2019;Not detected\n",
        "Lake,County,Date,Veligers\nLong,Ash,7/3/18,0\nLong,Ash,8/1/19,0\nLong,Elm,6/5/19,0\nBass,Ash,6/5/19,40\n",
        "Lake ID,Year first found,Date sampled,Status\n0202,,2018-07-03,negative\n0202,,2019-07-03,negative\n"
        "0303,,2019-07-03,negative\n0101,2015,2019-07-03,positive\n",
        "Lake ID,Year,Species,Present\n0202,2018,Zebra mussel,N\n0202,2019,Dreissena polymorpha,N\n"
        "0303,2019,Zebra mussel,N\n0404,2019,Hydrilla,N\n0303,2019,Hydrilla,Y\n",
        "Lake ID,Year,Zebra mussels,Hydrilla\n0202,2018,no,yes\n0202,2019,no,yes\n0303,2019,no,no\n",
        "Lake ID,Year,Species found\n0202,2018,None\n0202,2019,Hydrilla\n0303,2019,\n0101,2019,Carp; Zebra mussel\n",
        "Lake ID,2018,2019\n0202,absent,absent\n0303,,absent\n0101,present,present\n",
    ],
)
def test_exports_of_many_shapes_give_the_same_visits(tmp_path, text):
    scenario = read(tmp_path, text)
    assert visits_of(scenario) == EXPECTED
    assert scenario.on_record.tolist() == [1, 0, 0, 0]


def test_a_find_lists_its_lake_from_its_first_year(tmp_path):
    text = "id,year,result\n0404,2017,absent\n0404,2020,present\n0404,2019,present\n0303,,present\n"
    with pytest.warns(InputWarning, match="in 2 lakes that the scenario does not list"):
        scenario = read(tmp_path, text)
    assert scenario.on_record.tolist() == [1, 0, 1, 1]
    assert scenario.lakes["invaded_year"].fillna(0).tolist() == [2015, 0, 2021, 2019]
    assert visits_of(scenario) == [("0404", 2017)]


@pytest.mark.parametrize(
    ("row", "why"),
    [("0999,2019,0", "no lake has the id"), ("0404,,0", "no clear date"), ("0404,2019,", "no clear result")],
)
def test_rows_that_cannot_be_used_are_counted(tmp_path, row, why):
    with pytest.warns(InputWarning, match=f"row 3 is left out: .*{why}.* 1 of 2"):
        scenario = read(tmp_path, f"id,year,count\n0202,2018,0\n{row}\n")
    assert visits_of(scenario) == [("0202", 2018)]
    assert scenario.on_record.sum() == 1


def test_a_blank_among_counts_is_no_find(tmp_path):
    with pytest.warns(InputWarning, match="no clear result"):
        assert read(tmp_path, "id,year,count\n0101,2018,12\n0404,2019,\n").on_record.sum() == 1


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("id,result\n0202,absent\n", "dates of the surveys"),
        ("id,year,result\n0202,2018,code 7\n", "could mean yes or no"),
        ("id,year,species\n0202,2018,Zebra mussel\n", "a find or only a search"),
        ("id,year,species,found\n0202,2018,Hydrilla,no\n", "does not list the species"),
        ("id,year,found\n77,2018,no\n", "none of its 1 rows matches"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        read(tmp_path, text)


def test_columns_and_words_can_be_named_and_visits_add_up(tmp_path):
    options = {"columns": {"visits.id": "Site", "invaded": "Crew says"}, "meanings": {"zilch": False}}
    scenario = read(tmp_path, "Site,Year,Crew says\n0202,2018,zilch\n0202,2019,zilch\n", "My lakes", **options)
    more = pd.DataFrame({"lake": ["0202", "0303"], "year": [2019, 2019]})
    assert visits_of(with_visits(scenario, more)) == EXPECTED


def test_new_keeps_negative_records_and_doubts_the_detection(imported):
    rows = ["103,2016,absent", "103,2018,present", "102,2017,absent", "102,2017,absent", "104,,absent", "101,2019,"]
    report = imported("lake_id,survey_date,result\n" + "\n".join(rows)).report
    scenario = wakeline.load(report.scenario)
    assert visits_of(scenario) == [("102", 2017), ("103", 2016)]
    doubt = scenario.settings.ranges["policy.detection"]
    assert doubt.low < scenario.settings.policy.detection < doubt.high < 1
    assert "policy.detection" in scenario.settings.assumed


def test_new_keeps_the_dated_negatives_of_a_lake_list(imported):
    lakes = "id,lat,lon,acres,infested,last surveyed on\n"
    lakes += "1,46.1,-94.1,90,yes,2012\n2,46.2,-94.2,40,no,2019\n3,46.3,-94,9,no,"
    assert visits_of(wakeline.load(imported(lakes=lakes).report.scenario)) == [("2", 2019)]
