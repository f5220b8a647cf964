"""`new_scenario` on made-up exports from two states, with the quirks that real ones have."""

import csv
import re
import tomllib

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.basics.errors import InputError, InputWarning
from abm.scenario.fleets import apportion
from abm.scenario.scenario_file import load_scenario
from policy.forecast.expected import forecast
from wakeline.arguments import as_flags
from wakeline.intake import new_scenario
from wakeline.intake.id_join import LakeIds

# Projected places, acres, a row number called "id", and lake ids that lost a leading zero.
NORTH_LAKES = """dow,id,acre,utm_x,utm_y,county,county_name,lake_name,accessible,ramp,infest,traffic
9991100,0,1000,500000,5100000,9,alder,heron,1,3,0,850.5
91992200,1,400,510000,5105000,91,birch,long,1,1,0,NA
92993300,2,100,490000,5090000,92,cedar,long,0,0,1,NA
92994400,3,25,495000,5095000,92,cedar,otter,0,0,1,NA
93995500,4,64,505000,5080000,93,dogwood,pike,0,0,0,NA
"""
NORTH_ORIGINS = """STATEFP,COUNTYFP,COUNAME,STNAME,POPULATION,LATITUDE,LONGITUDE
98,001,Alder,North,10000,46.1,-93.1
98,003,Birch,North,20000,45.9,-92.8
"""
NORTH_LIST = """DOWnum,WaterBody,County,Species,YearInfested,YearConfirmed
09-9911-01,Heron (east bay),Alder,zebra mussel,2016,2015
09-9911-02,Heron (west bay),Alder,zebra mussel ,2012,
91-9922,Long,Birch,Zebra Mussel,2014,2013
,Swift River,Multiple,zebra mussel,2001,
95-9999,Absent,Elm,zebra mussel,2001,
92-9944,Otter,Cedar,Eurasian watermilfoil,1999,
"""
EAST_LAKES = """Pond Code;Pond Name;LAT;Long (DD);Surface Area (hectares);Public Boat Launch;Shoreline Homes
P-1;Étang Vert;44,5;-72,5;1.200,5;Yes;1.050
P-2;Mud;44,6;-72,6;30;no;4
P-3;Mud;44,7;-72,4;12;;0
P-4;=Echo;44,4;-72,3;55;Y;20
"""
EAST_ORIGINS = "Town\tLatitude\tLongitude\tRegistered Boats\nAshby\t44.55\t-72.45\t1,200\nBarre\t44.2\t-72.5\t300\n"
SIMPLE = "id,name,lat,lon,acres\na,Ash,46.0,-93.0,100\nb,Bow,46.1,-93.1,50\nc,Cod,46.2,-93.2,70\n"


@pytest.fixture
def new(tmp_path):
    def new(lakes=SIMPLE, origins=NORTH_ORIGINS, infested=None, **options):
        paths = {}
        for role, text in {"lakes": lakes, "origins": origins, "infested": infested}.items():
            paths[role] = tmp_path / f"{role}-export.csv" if isinstance(text, str) else text
            if isinstance(text, str):
                paths[role].write_text(text, encoding="utf-8")
        return new_scenario(out=tmp_path / "out", **paths, **options)

    return new


@pytest.fixture
def north(new):
    def north(infested=NORTH_LIST, **options):
        return new(NORTH_LAKES, infested=infested, **{"species": "zebra mussel", "crs": "EPSG:26915"} | options)

    return north


def rows(report, name="lakes.csv"):
    with report.scenario.with_name(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def years(report):
    return {row["id"]: row["invaded_year"] for row in rows(report) if row["invaded"] == "1"}


def reasons(report):
    return [row["reason"] for row in rows(report, "skipped.csv")]


def test_three_raw_files_give_a_scenario_that_runs(north):
    report = north(boaters=1000)
    assert years(report) == {"09991100": "2012", "91992200": "2013"}
    assert (report.lakes, report.invaded, report.matched_rows, report.listed_rows) == (5, 2, 3, 5)
    assert report.skipped == {"infested": {"no id, and no lake of that name": 1, "not in the lake list": 1}}
    assert [(row["id"], row["boaters"]) for row in rows(report, "origins.csv")] == [("98001", "333"), ("98003", "667")]
    heron = rows(report)[0]
    assert list(heron) == [
        *("id", "name", "lat", "lon", "area_ha", "ramp", "ramps", "homes", "can_charge", "county", "invaded"),
        *("invaded_year", "listed_id", "listed_county", "accessible", "infest", "traffic", "north_100km", "east_100km"),
    ]
    assert [row["can_charge"] for row in rows(report)] == ["1", "1", "0", "0", "0"]
    # An easting of 500 km is the zone's central meridian.
    assert [float(heron[key]) for key in ("lat", "lon", "area_ha")] == pytest.approx([46.0536, -93, 404.686], abs=1e-3)
    assert (heron["ramp"], heron["homes"]) == ("1", "190")
    outcome = forecast(load_scenario(report.scenario))
    assert outcome.trips[0].sum() / 1000 == pytest.approx(15, abs=0.05)
    assert 2 < outcome.invaded[-1].sum() < 5


def test_every_assumed_value_is_listed_and_commented(north):
    report = north()
    text, scenario = report.scenario.read_text(), load_scenario(report.scenario)
    assert list(scenario.settings.assumed) == report.assumed
    assert report.assumed[:2] == ["lakes.homes", "origins.boaters"]
    assert all(f"# {column} is assumed: " in text for column in report.assumed[:2])
    commented = re.findall(r"= (\S+)  # assumed: ", text)
    assert [scenario.settings.value(key) for key in report.assumed[2:]] == list(map(float, commented))
    assert report.boaters == 1500


def test_an_agency_workbook_with_a_title_and_loose_cells(north, tmp_path):
    book = openpyxl.Workbook()
    confirmed = "Year species was first confirmed, or connected water body"
    header = ["Water body name", "County or counties", "Listed for aquatic invasive species", "Year listed as infested"]
    for row in [
        ["Infested waters, updated in May"],
        [*header, confirmed, "DOW number"],
        ["Heron", "Alder", "zebra mussel", 2016, "2015, 2011", "9-9911"],
        ["Long", "Birch", "zebra mussel", 2014, "connected to Heron (09-2001)", 91992200],
        ["North Otter", "Cedar", "zebra mussel", "year unknown", "year unknown", "92-994401"],
        ["Long", "Cedar", "zebra mussel", 2019, None, "none"],
        ["Swift River", "Multiple", "zebra mussel", 2001, 2001, "NA"],
        [],
        ["End of Worksheet"],
    ]:
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    with pytest.warns(InputWarning, match="skipped"):
        report = north(tmp_path / "list.xlsx")
    assert years(report) == {"9991100": "2011", "91992200": "2014", "92994400": "", "92993300": "2019"}
    assert (report.matched_rows, report.matched_by_name, report.invaded_with_year) == (4, 1, 3)


def test_another_state_with_other_headers(new):
    listed = "Waterbody,Common Name,Date First Observed\nEtang,Water chestnut,\n"
    listed += "ÉTANG VERT,Water chestnut; Zebra Mussels (D. polymorpha),6/14/2009\nMud,Zebra Mussels,2011-07-01\n"
    report = new(EAST_LAKES, EAST_ORIGINS, listed, species="zebra mussel")
    assert years(report) == {"P-1": "2009"}
    assert reasons(report) == ["ambiguous: the name 'Mud' fits 2 lakes (P-2, P-3)"]
    assert report.columns["lakes"]["area_ha"] == "Surface Area (hectares)"
    scenario = load_scenario(report.scenario)
    assert scenario.lakes[["area_ha", "homes", "ramp"]].to_numpy().tolist() == [
        [1200.5, 1050, 1],
        [30, 4, 0],
        [12, 0, 0],
        [55, 20, 1],
    ]
    assert list(scenario.boaters) == [1200, 300]
    assert not {"lakes.homes", "origins.boaters"} & set(report.assumed)
    assert (rows(report)[3]["name"], scenario.lakes["name"][3]) == ("'=Echo", "=Echo")


def test_the_lake_list_can_hold_the_status(new):
    lakes = "Name,Lat,Lon,Acres,Infested,Zebra Mussels,Zebra mussel year,Milfoil\n"
    lakes += "Ash,46,-93,9,yes,Yes,2010,\nBow,46.1,-93,9,yes,no,,1999\n"
    assert years(new(lakes, species="zebra mussel")) == {"Ash": "2010"}
    assert years(new(lakes, species="milfoil")) == {"Bow": "1999"}
    assert years(new(lakes)) == {"Ash": "", "Bow": ""}
    assert "lakes.invaded" in new().assumed


@pytest.mark.parametrize("cell", ["2012.0", "2,012", "2.012e3", "41065", "20120605", "5 June 2012", "2012-2014"])
def test_ways_of_writing_a_year(new, cell):
    assert years(new(infested=f'id,year\na,"{cell}"\n')) == {"a": "2012"}


def test_a_year_that_cannot_be_read_is_reported(new):
    report = new(infested="id,year\na,Jun-12\n")
    assert years(report) == {"a": ""}
    assert any("row 2: 'year' is 'Jun-12'" in note for note in report.notes)


def test_named_columns_overrule_and_add(north):
    report = north(species="milfoil", columns={"trips": "Traffic", "ramp": "", "id": ["dow", "DOWnum"]})
    assert (report.species, years(report)) == ("Eurasian watermilfoil", {"92994400": "1999"})
    assert [row["observed_trips"] for row in rows(report)][:2] == ["850.5", ""]
    assert "ramp" not in tomllib.loads(report.scenario.read_text())["choice"]["weights"]


def test_an_unknown_id_header_is_found_if_both_files_have_it(new):
    lakes = "OBJECTID,Gaz,Lat,Lon,Acres\n1,5120,46,-93,9\n2,77,46.1,-93,9\n"
    assert years(new(lakes, infested="Gaz,Year\n77.0,2004\n", species="hydrilla")) == {"77": "2004"}


def test_unusable_rows_are_set_aside_with_the_reason(new):
    bad = "d,,46,-93,\ne,,46,-93,-9\nf,,n/a,-93,5\ng,,0,0,5\nh,,46,93,5\ni,,146,-93,5\n,,46,-93,5\na,,46,-93,5\n"
    origins = NORTH_ORIGINS + "98,005,Cedar,North,500,46,93\n98,007,Elm,North,,46,-93\n"
    report = new(SIMPLE + bad + "j,,46°30'N,93.25 W,5\n", origins, "id\na\nh\n", boaters=90)
    far = "a place far from the rest"
    assert [reason.partition(":")[0] for reason in reasons(report)] == [
        *("no usable area", "no usable area", "no usable place", "a place of 0,0", far),
        *("a place that is not on Earth", "no id", "a repeated id", far, "no usable count", "its lake was set aside"),
    ]
    assert reasons(report)[4].endswith("a minus sign may be lost")
    assert [row["row"] for row in rows(report, "skipped.csv")][:2] == ["5", "6"]
    assert [(row["id"], row["lat"], row["lon"]) for row in rows(report)][3:] == [("j", "46.5", "-93.25")]
    assert (report.origins, report.boaters) == (2, 90)


def test_a_lake_that_was_set_aside_does_not_pass_its_listing_to_a_namesake(new):
    report = new(SIMPLE + "d,Ash,0,0,5\n", infested="Lake,Year\nAsh Lake,2001\nBow,2002\n")
    assert years(report) == {"b": "2002"}


def test_plain_numbers_are_not_taken_for_basins_of_a_lake_with_another_name(new):
    lakes = SIMPLE.replace("\na,", "\n812300,").replace("\nb,", "\n812400,").replace("\nc,", "\n812500,")
    assert years(new(lakes, infested="id,name\n812350,Mill Creek\n812401,Upper Bow\n812500,Cod\n")) == {
        "812500": "",
        "812400": "",
    }


@pytest.mark.parametrize(
    ("ids", "listed", "found"),
    [
        (["0090", "90"], "90", [1]),
        (["0090", "090"], "90", [0, 1]),
        (["12-0345", "12-0346"], "12034601", [1]),
        (["12-0345", "12-0346"], "12-345", [0]),
        (["120300", "120400"], "12-0345", []),
        (["11-2"], "1-12", []),
        (["12034501", "12034502", "12034600", "12034700", "12034800"], "12-0345-02", [1]),
        (["12034501", "12034502", "12034600", "12034700", "12034800"], "12-0345", [0, 1]),
        (["12-0345-01", "12-0346-00"], "12-0345-02", []),
        (["800000", "1500", "2345600"], "8000", []),
        (["4410", "4411"], "4410B", [0]),
        (["VT-17", "VT-18"], "vt18", [1]),
    ],
)
def test_ids_match_only_where_they_mean_the_same_lake(ids, listed, found):
    assert LakeIds(ids).match(listed).lakes == found


@settings(derandomize=True, database=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(1, 87), st.integers(0, 9999)), min_size=2, max_size=8, unique=True), st.data())
def test_every_spelling_of_an_id_finds_its_own_lake_or_none(numbers, data):
    absent, *present = numbers
    index = LakeIds([f"{county}{lake:04}00" for county, lake in present])
    form = data.draw(st.sampled_from(["{:02}-{:04}", "{}-{:04}", "{:02}-{:04}-03", "{:02}-{:04}01", "{:02}{:04}00"]))
    assert [index.match(form.format(*number)).lakes for number in present] == [[lake] for lake in range(len(present))]
    assert index.match(form.format(*absent)).lakes == []


@settings(derandomize=True, database=None, max_examples=60)
@given(st.integers(1, 10**9), st.lists(st.integers(0, 10**7), min_size=1, max_size=9).filter(any))
def test_boats_are_shared_out_exactly(total, people):
    shares = apportion(total, np.array(people, float))
    assert shares.sum() == total
    assert np.abs(shares - total * np.array(people) / sum(people)).max() < 1


NUMBERED = SIMPLE.replace("\na,", "\n1,").replace("\nb,", "\n2,").replace("\nc,", "\n3,")
REFUSED = {
    "are not degrees. Give their projection, as in --crs": {"lakes": NORTH_LAKES},
    "are not degrees, but EPSG:4326 is": {"lakes": NORTH_LAKES, "crs": "EPSG:4326"},
    "km away.* Check --crs": {"lakes": NORTH_LAKES, "crs": "EPSG:32633"},
    "km away.* minus sign": {"lakes": SIMPLE.replace("-93", "93")},
    "not a known coordinate system": {"crs": "EPSG:1"},
    "seem to be swapped": {"lakes": SIMPLE.replace("lat,lon", "lon,lat")},
    "unit of 'Size'. Use --column lakes.acres=Size": {"lakes": SIMPLE.replace("acres", "Size")},
    "area. Candidates: 'id', .*'Extent'.* --column lakes.acres=HEADER": {"lakes": SIMPLE.replace("acres", "Extent")},
    "Candidates: 'Pop 2010', 'Pop 2020'. Choose one, as in --column 'origins.population=Pop 2010'": {
        "origins": "Lat,Lon,Pop 2010,Pop 2020\n46,-93,5,6\n"
    },
    "no usable row. Row 2: no usable area: name is 'Ash'": {"columns": {"acres": "name"}},
    "no column 'acers' .* Did you mean 'acres'": {"columns": {"acres": "acers"}},
    "unknown key 'hoems'. Did you mean 'homes'": {"columns": {"hoems": "acres"}},
    "several species .*'Eurasian watermilfoil', 'zebra mussel'": {"infested": NORTH_LIST},
    "does not list the species 'zebra musel'. Did you mean": {"infested": NORTH_LIST, "species": "zebra musel"},
    "none of its 5 rows .* --column infested.id=HEADER": {"infested": NORTH_LIST, "species": "zebra mussel"},
    "lakes of other names": {"lakes": NUMBERED, "infested": "ID,Lake\n1,Cod\n2,Ash\n3,Bow\n"},
    "Candidates: 'ZM', 'EWM'": {"infested": "id,ZM,EWM\na,yes,no\n", "species": "zebra mussel"},
    "no column for 'hydrilla'": {"species": "hydrilla"},
    "row 2: 'invaded' is 'maybe'": {"lakes": "id,lat,lon,acres,invaded\na,46,-93,5,maybe\n"},
    "header but no rows": {"origins": "lat,lon,population\n"},
    "adds up to 0": {"origins": "lat,lon,population\n46,-93,0\n"},
    "--boaters is 0": {"boaters": 0},
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_told_names_the_remedy_and_writes_nothing(new, tmp_path, cause):
    with as_flags(), pytest.raises(InputError, match=cause):
        new(**REFUSED[cause])
    assert not (tmp_path / "out").exists()


def test_earlier_work_and_the_inputs_stay_safe(new, tmp_path):
    new().scenario.write_text("edited")
    assert any("earlier-1" in note for note in new().notes)
    assert (tmp_path / "out" / "earlier-1" / "scenario.toml").read_text() == "edited"
    with pytest.raises(InputError, match="Give a new folder"):
        new_scenario(tmp_path / "out" / "lakes.csv", tmp_path / "origins-export.csv", tmp_path / "out")
