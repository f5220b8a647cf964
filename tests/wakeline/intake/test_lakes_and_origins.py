"""Real headers, places, rows that are not data, and further columns."""

import pytest

from abm.basics.errors import InputError, InputWarning
from abm.scenario.scenario_file import load_scenario
from policy.forecast.expected import forecast

LISTS = {
    "Minnesota's fisheries": "FISHERIES_WATERBODY_ID,LAKE_NAME,ALT_LAKE_NAME,DOW_NBR_PRIMARY,DOW_SUB_BASIN_NBR_PRIMARY,"
    "LAKE_AREA_DOW_ACRES,LAKE_AREA_GIS_ACRES,LITTORAL_AREA_ACRES,LAKE_CENTER_LAT_DD5,LAKE_CENTER_LONG_DD5\n"
    "7,Heron,Mud,990001,0,880,900,300,46.1,-94.1",
    "Minnesota's hydrography": "fw_id,dowlknum,pw_basin_name,acres,Shape_Area,cty_name,center_utm_x,center_utm_y\n"
    "7,99000100,Heron,900,3642171,Alder,414982,5105744",
    "Wisconsin's lakes": "Waterbody ID Code (WBIC),Lake Name,Size (Acres),Official Max Depth,Latitude,Longitude,"
    "Public Landing,Public Beach,Fish Present,County\n99000100,Heron,900,43 FEET,46.1,-94.1,Yes,No,Musky,Alder",
    "Wisconsin's register": "WBIC,OFFICIAL_NAME,OFFICIAL_SIZE_VALUE,OFFICIAL_SIZE_UNITS_CODE,LL_LAT_DD_AMT,"
    "LL_LONG_DD_AMT\n99000100,Heron,900,ACRES,46.1,-94.1",
    "units in the cells": "id,Name,Size,Lat (N),Long (W)\n99000100.0,Heron,900 acres,46.1,94.1",
    "minutes apart": "id,Name,Area (sq km),Lat deg,Lat min,Lon deg,Lon min\n99000100,Heron,3.642,46,6,-94,6",
    "minutes beside": "id,Name,acres,Latitude,Lat_M,Lat_S,Longitude,Long Min\n99000100,Heron,900,46,5,60,-94,6",
    "a subtotal": "id,Name,acres,lat,lon\n99,Alder County Total,900,46.1,-94.1\n99000100,Heron,900,46.1,-94.1",
    "a total": "id,Name,acres,lat,lon\nTotal,All lakes,900,46.1,-94.1\n99000100,Heron,900,46.1,-94.1",
}


@pytest.mark.parametrize("kind", LISTS)
def test_real_headers_need_no_flags(imported, kind):
    (lake,) = imported(lakes=LISTS[kind], crs="EPSG:26915").lakes.to_dict("records")
    assert (lake["id"], lake["name"]) == ("99000100", "Heron")
    assert [lake["lat"], lake["lon"], lake["area_ha"] / 364.2] == pytest.approx([46.1, -94.1, 1], abs=1e-3)


def test_degrees_minutes_and_seconds(imported):
    pairs = [
        *("46°12'09\"N|94°15'09\"W", "46° 12’ 9.0’’N|94° 15’ 9.0’’ W", "46 12 09 N|94 15 09 W", "46:12:09|-94:15:09"),
        *("N46°12.15'|W094°15.15'", "46-12-09N|094-15-09W", "46d12m09sN|94d15m09sW", "46º12′9″|−94º15′9″"),
        *("N 46.2025|W 94.2525", "46°12,15' n|94°15,15' w", "46d 12m 9s|-94d 15m 9s", "46.2025° North|94.2525° West"),
        "46.2025|-94.2525",
    ]
    wrong = ["46°72'09\"N|94°15'09\"W", "94°15'09\"W|46°12'09\"N"]
    found = imported(lakes="id|acres|lat|lon\n" + "\n".join(f"{n}|9|{pair}" for n, pair in enumerate(pairs + wrong)))
    assert found.lakes[["lat", "lon"]].to_numpy().tolist() == [[46.2025, -94.2525]] * len(pairs)
    assert found.reasons == ["no usable place"] * 2


def test_each_row_is_in_its_own_utm_zone(imported):
    # An easting of 500 km is the zone's central meridian.
    lakes = "id,acres,Easting,Northing,Zone\na,9,500000,5100000,15T\nb,9,500000,5100000,14N\nc,9,500000,5100000,"
    found = imported(lakes=lakes, crs="EPSG:26915")
    assert (list(found.lakes["lon"]), found.reasons) == ([-93, -99], ["no UTM zone"])
    with pytest.raises(InputError, match="gives the zones 14, 15"):
        imported(lakes=lakes.replace("Zone", "UTM Zone"), crs="EPSG:32633")


def test_a_zone_of_management_is_no_utm_zone(imported):
    lakes = "id,acres,Easting,Northing,Zone\na,9,500000,5100000,1\nb,9,500000,5110000,2"
    with pytest.warns(InputWarning, match="gives the zones 1, 2"):
        assert list(imported(lakes=lakes, crs="EPSG:26915").lakes["lon"]) == [-93, -93]


RAMPS = """id,name,lat,lon,acres,Ramp,Launches per year,Homes,Trailer spaces,Depth,Surface
1,Heron,46.10,-94.10,900,no,150,80,4,43 feet,gravel
1,Heron,46.11,-94.09,900,yes,4200,80,20,43 feet,concrete
2,Otter,46.20,-94.25,400,no,600,30,,-9999 feet,
"""


def test_a_row_for_each_ramp_makes_one_lake(imported):
    lakes = imported(lakes=RAMPS).lakes.astype(object).fillna(-1)
    assert lakes.iloc[0, 4:].to_dict() == {
        **{"area_ha": pytest.approx(364.217), "ramp": 1, "homes": 80, "observed_trips": 4350, "can_charge": 1},
        **{"invaded": 0, "invaded_year": -1, "trailer_spaces": 24, "depth_feet": 43, "surface": "gravel; concrete"},
    }
    assert lakes.loc[1, ["can_charge", "trailer_spaces", "depth_feet"]].tolist() == [0, -1, -1]


def test_counts_for_several_years_are_not_added_up(imported):
    rows = "1,46.1,-94.1,9,2019,100\n1,46.1,-94.1,9,2019,20\n1,46.1,-94.1,9,2020,140\n2,46.2,-94.1,9,2020,50"
    found = imported(
        lakes=f"id,lat,lon,acres,Year,Annual launches\n{rows}",
        origins="Town,lat,lon,Year,Boats\nA,46,-94,2019,7\nA,46,-94,2020,9\nB,46.3,-94,2019,5",
        attributes={"staff": "id,Year,Hours\n1,2019,10\n1,2019,20\n1,2020.0,50\n1,2021,"},
    )
    assert (list(found.lakes["observed_trips"]), found.lakes["hours"][0]) == ([130, 50], 40)
    assert list(found.origins["boaters"]) == [9, 5]


def test_a_ramp_in_words_is_not_guessed(imported):
    lakes = RAMPS.replace("yes", "Concrete ramp")
    with pytest.raises(InputError, match=r"'Concrete ramp'.* --meaning 'concrete ramp=yes'"):
        imported(lakes=lakes)
    assert list(imported(lakes=lakes, meanings={"Concrete ramp": True}).lakes["ramp"]) == [1, 0]
    unsure = imported(lakes="id,lat,lon,acres,Ramp\n1,46,-94,9,yes\n2,46.1,-94,9,Unknown\n3,46.2,-94,9,No ramp")
    assert list(unsure.lakes["ramp"]) == [1, 0, 0]
    assert "count as no, as 'Ramp' is 'Unknown'" in unsure.notes


def test_kept_columns_change_nothing_until_they_are_asked_for(imported):
    lakes = "id;lat;lon;acres;Suitability;Calcium (mg/L);Zip\na;46,1;-94,1;9;0,9;31,5;05401\nb;46,2;-94,1;9;0,1;8;05402"
    found = imported(lakes=lakes)
    assert list(found.lakes)[-3:] == ["listed_suitability", "calcium_mg_l", "zip"]
    assert list(found.lakes["calcium_mg_l"]) == [31.5, 8]
    assert "calcium" not in found.report.scenario.read_text()
    asked = imported(lakes=lakes, terms=["log(Calcium (mg/L))", "choice.listed_suitability"]).report
    settings = load_scenario(asked.scenario).settings
    assert settings.spread.weights["log(calcium_mg_l)"] == settings.choice.weights["listed_suitability"] == 0
    with pytest.raises(InputError, match="no such column"):
        imported(lakes=lakes, terms=["depth"])


def test_the_trend_across_the_map_is_in_hundreds_of_km_from_the_middle(imported):
    found = imported(lakes="id,lat,lon,acres\na,59,10,9\nb,60,11,9\nc,61,13,9", origins="name,lat,lon,boats\nA,60,11,9")
    assert [*found.north, *found.east] == pytest.approx([-1.112, 0, 1.112, -0.556, 0, 1.112])
    assert load_scenario(found.report.scenario).settings.spread.weights["north_100km"] == 0


def test_further_tables_are_summed_or_averaged_by_lake(imported):
    sites = "lake_id,NUMRAMPS,Stalls\n101,2,10\n101.0,1,30\n102,,5\n,4,4\n999,1,1"
    water = "lake_id,Total phosphorus,Stalls\n101,10,\n101,NA,\n101,20,\n103,7,1"
    found = imported(attributes={"sites": sites, "water": water}, combine={"stalls": "max"})
    assert found.lakes.iloc[:, -6:].fillna(-1).to_dict("list") == {
        **{"numramps": [3, -1, -1, -1], "stalls": [30, 5, -1, -1], "sites_rows": [2, 1, 0, 0]},
        **{"total_phosphorus": [15, -1, 7, -1], "water_stalls": [-1, -1, 1, -1], "water_rows": [3, 0, 1, 0]},
    }
    assert found.reasons == ["no id", "not in the lake list"]


def test_the_scenario_has_two_rivals_ranges_and_a_first_year(imported):
    found = imported("id,species,year\n101,zebra mussel,2012\n102,milfoil,2019")
    scenario = load_scenario(found.report.scenario)
    assert scenario.settings.start_year == 2020
    assert [len(scenario.rival(name).fleets) for name in ("boats", "drift")] == [2, 1]
    for name in ("boats", "drift"):
        assert forecast(scenario.rival(name)).trips[0].sum() / 550 == pytest.approx(15, abs=0.05)
    assert scenario.settings.ranges["damages.per_home"].low == 0
    milfoil = imported("id,species\n102,milfoil", species="milfoil").report
    assert load_scenario(milfoil.scenario).settings.ranges["damages.per_home"].low == 700


@pytest.mark.parametrize(("homes", "boaters"), [(0, 10), (5, 1)])
def test_a_region_too_small_for_lakeside_boats_still_runs(imported, homes, boaters):
    found = imported(lakes=f"id,lat,lon,acres,homes\na,46.1,-94.1,9,{homes}", boaters=boaters)
    assert forecast(load_scenario(found.report.scenario)).trips[0].sum() / boaters == pytest.approx(15, abs=0.05)


COUNTIES = "Alder,46.15,-94.2,8000\nBirch,46.4,-94.1,3000\n"


@pytest.mark.parametrize(
    "origins",
    [
        f"name,lat,lon,pop\nNorthland,46.25,-94.15,11000\n{COUNTIES}",
        f"name,lat,lon,pop\nMinnesota,45,-93,11000\n{COUNTIES}",
        f"name,lat,lon,pop\nStatewide,45,-93,99000\n{COUNTIES}",
        "SUMLEV,name,lat,lon,pop\n40,Northland,45,-93,99000\n50,Alder,46.15,-94.2,8000\n50,Birch,46.4,-94.1,3000",
        "USPS,lat,lon,pop\nMN,46.15,-94.2,8000\nMN,46.4,-94.1,3000\nWI,46,-92.2,900\nCA,34,-118,9000000",
        f"name,lat,lon,pop\n{COUNTIES}Far Harbor,41.87,-87.76,5275000",
        "GEOID,lat,lon,pop\n27001,46.15,-94.2,8000\n27003,43.6,-91.3,3000\n55001,46,-92.2,900\n17031,41.9,-87.8,5275000",
    ],
)
def test_totals_and_other_regions_get_no_boats(imported, origins):
    assert list(imported(origins=origins, boaters=550).origins["boaters"]) == [400, 150]


def test_a_town_that_only_happens_to_be_the_sum_stays_and_so_may_a_far_one(imported):
    assert len(imported(origins=f"name,lat,lon,pop\n{COUNTIES}Cedar,46.5,-94,11000").origins) == 3
    assert len(imported(origins=f"name,lat,lon,pop\n{COUNTIES}Far,41.87,-87.76,5000", origin_km=900).origins) == 3


def test_a_count_of_ramps_is_kept_and_inspectors_get_an_assumed_pace(imported, tmp_path):
    rows = ["1,900,46.1,-94.1,3", "2,90,46.2,-94.1,yes", "3,9,46.3,-94.1,0"]
    lakes = imported(lakes="\n".join(["id,acres,lat,lon,Ramps", *rows])).lakes
    assert (lakes["ramp"].tolist(), lakes["ramps"].tolist()) == ([1, 1, 0], [3, 1, 0])
    settings = load_scenario(tmp_path / "out").settings
    assert (settings.policy.boats_per_hour, "policy.boats_per_hour" in settings.assumed) == (12, True)
