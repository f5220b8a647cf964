"""Finding each row's lake, by id, place or name."""

import json

import numpy as np
import pytest
import shapely

from abm.basics.errors import InputError
from abm.files.shapes import read_shapes
from abm.scenario.scenario_file import load_scenario
from wakeline.intake.place_join import LakePlaces

GBIF = """gbifID|occurrenceID|species|scientificName|countryCode|locality|stateProvince|occurrenceStatus|\
individualCount|decimalLatitude|decimalLongitude|coordinateUncertaintyInMeters|\
eventDate|year|basisOfRecord|dateIdentified|lastInterpreted
101|a|DP|DP (Pallas, 1771)|US|"Heron" Lake, south ramp|Minnesota|PRESENT||46.097|-94.102|30|2015-06-01|2015|\
HUMAN_OBSERVATION|2021-01-01|2024-01-01
102|b|DP|DP (Pallas, 1771)|US|Otter Creek below Otter Lake|Minnesota|PRESENT||46.201|-94.251||2016|2016|\
HUMAN_OBSERVATION||2024-01-01
103|c|DP|DP (Pallas, 1771)|US|Otter Lake|New York|PRESENT||43.6|-75.1||1998|1998|PRESERVED_SPECIMEN||2024-01-01
104|d|DP|DP (Pallas, 1771)|US||Minnesota|PRESENT||46.42|-94.30|25000|2017|2017|HUMAN_OBSERVATION||2024-01-01
105|e|DP|DP (Pallas, 1771)|US|Lake Saint Olaf|Minnesota|PRESENT|4|46.38|-94.05||\
2019-07-01/2019-07-03||OCCURRENCE||2024-01-01
106|f|DP|DP (Pallas, 1771)|US|Plover Lake|Ohio|PRESENT|||||2001|2001|OCCURRENCE||2024-01-01
""".replace("|", "\t").replace("DP", "Dreissena polymorpha")
INATURALIST = """id,observed_on_string,observed_on,time_observed_at,created_at,quality_grade,captive_cultivated,\
place_guess,latitude,longitude,positional_accuracy,coordinates_obscured,species_guess,scientific_name,common_name
102,June 1,2015-06-01,,2021-01-01,research,false,"Alder County, MN, USA",46.1,-94.1,8,false,mussel,DP,Zebra Mussel
101,June 1,2016-06-01,,2021-01-01,needs_id,false,Otter Lake,46.2,-94.25,8,false,Zebra Mussel,DP,Zebra Mussel
103,June 1,2017-06-01,,2021-01-01,research,false,"Minnesota, US",46.42,-94.3,8,true,,DP,Zebra Mussel
104,July 1,2019-07-01,,2021-01-01,research,false,"123 Mud Lake Rd, Eastgate",46.352,-94.05,,false,,DP,Dreissène
""".replace("DP", "Dreissena polymorpha")
NAS = """Specimen Number,Species ID,Group,Scientific Name,Common Name,Country,State,County,Locality,Latitude,Longitude,\
Source,Accuracy,Drainage Name,HUC 8 Number,Year,Month,Day,Status,Record Type,Comments
101,5,Bivalves,DP,zebra mussel,US,MN,Alder,Heron Lake [N of Millbrook],46.12,-94.1,GNIS,Approximate,\
Elk,7,2015,6,,established,Literature,
102,5,Bivalves,DP,zebra mussel,US,MN,Alder,Otter Lake,46.2,-94.25,reported,Accurate,Elk,7,2016,,,failed,Specimen,
103,5,Bivalves,DP,zebra mussel,US,MN,St. Louis,county record,46.42,-94.3,GNIS,Centroid,Elk,7,2017,,,collected,Specimen,
104,5,Bivalves,DP,zebra mussel,US,MN,Lake,St Olaf Lake,46.5,-93.9,GNIS,Centroid,Elk,7,2019,,,collected,Specimen,
105,5,Bivalves,DP,zebra mussel,US,OH,Erie,Lake Erie,41.5,-82.7,reported,Accurate,Erie,4,1988,,,unknown,Specimen,
""".replace("DP", "Dreissena polymorpha")


@pytest.mark.filterwarnings("ignore:.*stray quotation marks")
@pytest.mark.parametrize(
    ("export", "reasons"),
    [
        (GBIF, ["in a river", "not at a listed lake", "doubtful", "no id, and no lake of that name"]),
        (INATURALIST, ["no result, or not verified", "doubtful"]),
        (NAS, ["not an invasion", "doubtful", "not at a listed lake"]),
    ],
    ids=["GBIF", "iNaturalist", "NAS"],
)
def test_national_exports_go_by_place_and_by_the_day_of_the_sighting(imported, export, reasons):
    found = imported(export)
    assert (found.years, found.reasons) == ({"101": 2015, "103": 2019}, reasons)


def test_record_numbers_are_not_taken_for_lake_ids(imported):
    assert imported("id,lat,lon,year\n102,46.1,-94.1,2015\n101,46.42,-94.3,2016").years == {"101": 2015, "104": 2016}


def test_sightings_that_all_lost_their_minus_sign(imported):
    found = imported("lat,lon,year\n46.1,94.1,2015")
    assert (found.years, "read as west" in found.notes) == ({"101": 2015}, True)


def test_a_lake_id_outranks_a_place_a_little_off_but_not_another_state(imported):
    listed = "lake_id,lat,lon,year\n101,46.1,-94.1,2015\n102,46.2,-94.25,2016\n103,46.3,-94.2,2017\n104,43,-75,2018"
    assert imported(listed).years == {"101": 2015, "102": 2016, "103": 2017}


@pytest.mark.parametrize(
    ("km_east", "text", "outcome"),
    [
        (-2.0, "", 0),
        (-3.0, "", "not at a listed lake"),
        (-3.0, "Heron Lake", 0),
        (-12.0, "Heron Lake", "not at a listed lake"),
        (2.2, "", 1),
        (2.2, "Lake Heron, east shore", 0),
        (1.0, "Little Heron Lake", 1),
        (1.9, "", "doubtful"),
        (-1.0, "Mud Pond", "doubtful"),
        (-3.0, "a pond near Heron Lake", "not at a listed lake"),
        (-1.0, "the north shore of the lake", 0),
        (-1.0, "Heron Lake River", "in a river"),
        (-1.0, "Elk River at the outlet of Heron Lake", "in a river"),
        (-1.0, "Elk River, Heron Lake", 0),
        (-1.0, "Heron Lake, near the mouth of Elk River", 0),
        (-1.0, "River Road, Lake County", 0),
    ],
)
def test_a_lake_with_no_outline_reaches_by_its_size_and_farther_by_its_name(km_east, text, outcome):
    # Radii of 2 km and 0.3 km, on the equator.
    places = np.array([[0, 0], [0, 2.25 / 111.195]])
    lakes = LakePlaces(["Heron", "Little Heron"], places, np.pi * np.array([400, 9]), None)
    near = lakes.near(np.array([[0, km_east / 111.195]])).get(0, [])
    chosen = lakes.choose(near, text, 0, lambda lake: [lake], is_name=False)
    assert (chosen if isinstance(chosen, int) else chosen.partition(":")[0]) == outcome


def features(path, *rows):
    listed = [
        {"type": "Feature", "properties": own, "geometry": shapely.geometry.mapping(shape)} for own, shape in rows
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


@pytest.mark.filterwarnings("ignore:.*Every lake is invaded")
def test_outlines_give_areas_centres_and_matches(imported, tmp_path):
    bent = shapely.box(-94.14, 46.06, -94.06, 46.14) - shapely.box(-94.13, 46.07, -94.06, 46.13)
    lakes = features(
        tmp_path / "water.geojson",
        ({"dowlknum": "01", "pw_basin_name": "Heron", "acres": 1, "wb_class": "Lake or Pond"}, bent),
        (
            {"dowlknum": "02", "pw_basin_name": "Otter", "wb_class": "Lake or Pond"},
            shapely.box(-94.16, 46.09, -94.15, 46.1),
        ),
        (
            {"dowlknum": "02", "pw_basin_name": "Otter", "wb_class": "Lake or Pond"},
            shapely.box(-94.16, 46.1, -94.15, 46.11),
        ),
        (
            {"dowlknum": "01", "pw_basin_name": "Heron", "wb_class": "Island or Land"},
            shapely.box(-94.1, 46.1, -94.09, 46.11),
        ),
    )
    points = [(-94.1, 46.1, 2001), (-94.138, 46.1, 2015), (-94.161, 46.105, 2016)]
    seen = features(tmp_path / "seen.geojson", *(({"year": year}, shapely.Point(x, y)) for x, y, year in points))
    found = imported(seen, lakes, boundaries=lakes)
    assert found.years == {"01": 2015, "02": 2016}
    # At 46.1° north, a hundredth of a degree square is 1.1115 km by 0.7732 km.
    assert list(found.lakes["area_ha"]) == pytest.approx([22 * 85.94, 2 * 85.94], rel=1e-3)
    assert bent.contains(shapely.Point(found.lakes["lon"][0], found.lakes["lat"][0]))
    written = read_shapes(tmp_path / "out" / "outlines.geojson")
    assert list(written["id"]) == ["01", "02"]
    assert written["outline"][0].equals(bent)
    inputs = load_scenario(found.report.scenario).inputs
    assert (len(inputs.outlines), len(inputs.boundaries)) == (2, 4)


def test_headers_that_a_shapefile_cut_short_are_known(imported, tmp_path):
    usual = {"scientific": "Dreissena polymorpha", "observed_o": "2015-06-01", "created_at": "2021-06-01"}
    usual |= {"quality_gr": "research", "coordinate": "false", "individual": 1}
    odd = [{}, {"individual": 0}, {"quality_gr": "needs_id"}, {"coordinate": "true"}]
    points = shapely.points([-94.1, -94.25, -94.05, -94.3], [46.1, 46.2, 46.35, 46.42])
    seen = features(tmp_path / "seen.geojson", *zip([usual | own for own in odd], points, strict=True))
    assert imported(seen).years == {"101": 2015}


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Location", "46.1, -94.1"),
        ("Coordinates", "(46.1 -94.1)"),
        ("Long/Lat", "-94.1;46.1"),
        ("GPS", "46°06'N 94°06'W"),
        ("Position", "N46.1 W94.1"),
        ("the_geom", "POINT (-94.1 46.1)"),
    ],
)
def test_a_place_in_one_cell(imported, header, cell):
    rows = f'\n"{cell}",2015\n,2016'
    found = imported(f"{header},Year{rows}", f'id,acres,{header}\na,9,"{cell}"', f"{header},pop{rows}")
    assert found.years == {"a": 2015}
    assert found.lakes.loc[0, ["lat", "lon"]].tolist() == found.origins.loc[0, ["lat", "lon"]].tolist() == [46.1, -94.1]


def test_outlines_in_well_known_text_without_the_marshes(imported):
    square = shapely.box(499_000, 5_100_000, 501_000, 5_101_000).wkt
    found = imported(lakes=f'id,FType,WKT\na,390,"{square}"\nb,466,"{square}"\nc,390,POLYGON ((', crs="EPSG:26915")
    assert found.lakes.loc[0, ["lon", "area_ha"]].tolist() == pytest.approx([-93, 200], rel=1e-3)
    assert found.reasons == ["not a lake", "no outline"]


def test_a_bare_id_that_only_numbers_the_rows_is_refused(imported):
    with pytest.raises(InputError, match="'Plover' with 'Heron Lake'"):
        imported("ID,Lake\n101,Plover")
    assert list(imported("Lake ID,Lake\n101,Herron").years) == ["101"]


def test_a_list_of_another_state_marks_no_namesake(imported):
    with pytest.raises(InputError, match="no lake of that name: 'Heron' in 'NY'"):
        imported("Lake,State\nHeron,NY", origins="STNAME,lat,lon,pop\nMinnesota,46,-94,90")


def test_names_as_an_index_writes_them(imported):
    lakes = "id,name,lat,lon,acres\na,Big Pine,46.1,-94.1,9\nb,Pine,46.1,-94.2,9\nc,Long Lake,46.2,-94.2,9"
    assert list(imported('name,year\n"Pine Lake, Big",2001\nLong L.,2002', lakes).years) == ["a", "c"]


def test_names_know_saints_and_counties(imported):
    listed = "Lake,County,Year\nSaint Olaf,Lake County,2015\nLk. Plover,Saint Louis Co.,2016\nOtter Lake,Lake,2017"
    assert imported(listed).years == {"103": 2015, "104": 2016}


def test_names_in_a_list_of_several_states_need_the_lakes_state(imported):
    listed = "Lake,State,Year\nHeron Lake,Minnesota,2015\nOtter Lake,NY,1998"
    with pytest.raises(InputError, match="--state"):
        imported(listed)
    assert imported(listed, state="MN").years == {"101": 2015}
    assert imported(listed, origins="STNAME,lat,lon,pop\nMinnesota,46,-94,90").years == {"101": 2015}


def test_a_namesake_far_away_is_another_lake(imported):
    assert imported("Lake,lat,lon,Year\nHeron,46.1,-94.1,2015\nOtter,46.9,-94.25,2016\nPlover,,,2017").years == {
        "101": 2015,
        "104": 2017,
    }


BASINS = "DOW,Name,lat,lon,acres\n99074701,North Heron,46.1,-94.1,550\n99074702,South Heron,46.06,-94.12,77\n"
BASINS += "99005700,Otter,46.2,-94.25,40\n99005701,Otter (east bay),46.2,-94.24,9\n99012301,Plover,46.4,-94.3,25\n"


@pytest.mark.parametrize(
    ("row", "lakes"),
    [
        ("99-0747,", {"99074701", "99074702"}),
        ("99074700,", {"99074701", "99074702"}),
        (",Heron Lake", {"99074701", "99074702"}),
        ("99-0747-02,", {"99074702"}),
        (",North Heron", {"99074701"}),
        ("99005700.0,", {"99005700", "99005701"}),
        (",Otter", {"99005700", "99005701"}),
    ],
)
def test_basins_take_the_status_of_their_lake(imported, row, lakes):
    assert set(imported(f"DOW,Name\n{row}", BASINS).years) == lakes


@pytest.mark.parametrize(
    ("north", "south", "one_lake"),
    [
        ("99074701,North Heron", "99074702,South Heron", True),
        ("a,Heron (north basin)", "b,Heron (south basin)", True),
        ("a,North Heron", "b,South Heron", False),
    ],
)
def test_a_sighting_in_a_basin_is_in_its_whole_lake(imported, north, south, one_lake):
    lakes = f"id,name,lat,lon,acres\n{north},46.1,-94.1,550\n{south},46.085,-94.1,550\n99005700,Otter,46.2,-94.2,9"
    found = imported("lat,lon,locality,year\n46.1,-94.1,,2015\n46.0925,-94.1,Heron Lake,2012", lakes)
    assert list(found.years.values()) == ([2012, 2012] if one_lake else [2015])
    assert len(imported(f"lat,lon,name\n46.1,-94.1,{north.partition(',')[2]}", lakes).years) == 1


def test_wisconsins_ids_have_no_basins(imported):
    lakes = (
        "WBIC,name,lat,lon,acres\n812300,Pine,46.1,-94.1,9\n812350,Little Pine,46.1,-94.2,9\n812400,Elk,46.2,-94.2,9"
    )
    assert list(imported("WBIC,year\n812300,2001", lakes).years) == ["812300"]


def test_upper_and_lower_lakes_are_not_basins_unless_their_ids_say_so(imported):
    lakes = "id,name,lat,lon,acres\na,Upper Heron,46.1,-94.1,9\nb,Lower Heron,46.1,-94.2,9\nc,Otter,46.2,-94.2,9"
    assert imported("name,year\nHeron,2001\nOtter,2002", lakes).years == {"c": 2002}
