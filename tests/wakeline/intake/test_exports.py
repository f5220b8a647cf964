"""Files as agencies export them: sheets, calendars, rows of units, odd names and packed coordinates."""

import re
from datetime import date

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from abm.basics.errors import InputError, InputWarning
from wakeline.intake import new_scenario

pytestmark = pytest.mark.usefixtures("no_settings")


def two_lakes(large, small):
    """The small lake lies within reach of the large one's name, but outside its circle."""
    return f'id,name,lat,lon,acres\nlarge,"{large}",46.20,-94.20,6000\nsmall,"{small}",46.24,-94.11,250'


def sighting(locality, place="46.241,-94.111"):
    return f'species,locality,lat,lon\nzebra mussel,"{locality}",{place}\nzebra mussel,,46.9,-94.9'


@pytest.mark.parametrize(
    ("large", "small", "locality"),
    [
        ("Lake Marrow", "East Lake Marrow", "East Lake Marrow, swimming raft"),
        ("Lake Marrow", "Little Lake Marrow", "dock at Little Lake Marrow"),
        ("Lake Marrow", "Old Lake Marrow", "Old Marrow Lake"),
        ("Marrow Lake", "Marrow Lake, East", "E. Lake Marrow"),
        ("Marrow Lake", "Marrow Lake East", "Marrow Lake East, north shore"),
        ("Marrow Lake", "Quarry Flowage 1061", "Quarry Flowage"),
        ("Marrow Lake", "Heron Flowage 12", "Heron Flowage"),
        ("Quarry Flowage 1060", "Quarry Flowage 1061", "Quarry Flowage 1061"),
        ("Pond 1", "Pond 12", "Pond 12"),
        ("Marrow Lake", "O'Dell Lake", "O&amp;#39;Dell Lake"),
        ("Marrow Lake", "Lac L&eacute;gar&#xE9; Pond", "Lac Légaré Pond"),
    ],
)
def test_a_sighting_goes_to_the_lake_that_it_names_most_fully(imported, large, small, locality):
    assert list(imported(sighting(locality, "46.232,-94.125"), lakes=two_lakes(large, small)).years) == ["small"]


@pytest.mark.parametrize("locality", ["East Lake Marrow", "Upper Lake Marrow", "Heron Flowage 13"])
def test_a_sighting_in_an_unlisted_namesake_goes_to_no_lake(imported, locality):
    with pytest.raises(InputError, match="none of its 2 rows matches"):
        imported(sighting(locality, "46.232,-94.125"), lakes=two_lakes("Lake Marrow", "Heron Flowage 12"))


@pytest.mark.parametrize(("place", "lake"), [("46.20,-94.19", "large"), ("46.24,-94.11", "small")])
def test_the_place_decides_between_a_name_and_its_numbered_twin(imported, place, lake):
    lakes = two_lakes("Quarry Flowage", "Quarry Flowage 1061").replace(",250", ",2500")
    assert list(imported(sighting("Quarry Flowage", place), lakes=lakes).years) == [lake]


def test_the_side_of_a_lake_is_that_lake(imported):
    listed = sighting("east Lake Marrow", "46.20,-94.17")
    assert list(imported(listed, lakes=two_lakes("Lake Marrow", "Otter")).years) == ["large"]


def test_a_name_alone_finds_its_catalogue_number_but_not_a_numbered_neighbour(imported):
    listed = "name,species\nQuarry Flowage,zebra mussel\nMud Lake,zebra mussel"
    assert list(imported(listed, lakes=two_lakes("Mud Lake 2", "Quarry Flowage 1061")).years) == ["small"]


def test_entities_are_decoded_and_other_ampersands_are_kept(imported):
    names = imported(lakes=two_lakes("Pike &amp; Perch", "R&D &copy Pond")).lakes["name"]
    assert list(names) == ["Pike & Perch", "R&D &copy Pond"]


@pytest.mark.parametrize("ending", ["xlsx", "xls"])
@pytest.mark.parametrize("header", ["Date found", "Zebra mussel"])
def test_a_workbook_from_1904_keeps_its_years(imported, tmp_path, ending, header):
    days = (date(2012, 6, 15) - date(1904, 1, 1)).days
    # A date, a date that lost its format, a year that is formatted as a date, and a year.
    cells = [(days, "yyyy-mm-dd"), (days, "General"), (2012, "yyyy-mm-dd"), (2012, "General")]
    rows = [[("id", "General"), (header, "General")], *([(101 + n, "General"), cell] for n, cell in enumerate(cells))]
    book = openpyxl.Workbook() if ending == "xlsx" else xlwt.Workbook()
    book.epoch, book.dates_1904 = CALENDAR_MAC_1904, True
    sheet = book.active if ending == "xlsx" else book.add_sheet("List")
    for row, values in enumerate(rows):
        for column, (value, shown) in enumerate(values):
            if ending == "xlsx":
                sheet.cell(row + 1, column + 1, value).number_format = shown
            else:
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(tmp_path / f"list.{ending}")
    assert imported(tmp_path / f"list.{ending}").years == dict.fromkeys(["101", "102", "103", "104"], 2012)


def test_each_role_takes_its_own_sheet(imported, tmp_path):
    sheets = {
        "Cover": [["Lake ID", "Lake Name", "County", "State", "Population", "Status"], [1, "Heron", "A", "MN", 4, "x"]],
        "Waters": [["LakeID", "Area (ac)", "Latitude", "Longitude"], [1, 900, 46.1, -94.1], [2, 400, 46.2, -94.2]],
        "Towns": [["Town", "Latitude", "Longitude", "Registrations"], ["Ashby", 46, -94, 70]],
        "Finds": [["LakeID", "Year found"], [2, 2015]],
    }
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "all.xlsx")
    with pytest.warns(InputWarning, match="read the sheet"):
        result = imported(path, lakes=path, origins=path)
    assert (result.years, list(result.origins["boaters"])) == ({"2": 2015}, [70])


def test_a_row_of_units_changes_nothing(imported):
    result = imported(
        lakes="Name,lat,lon,acres,Calcium\n,deg,deg,ac,mg/L\nHeron,46.1,-94.1,9,31\nOtter,46.2,-94.1,9,8",
        origins="Town,lat,lon,Year,Boats\n,deg,deg,yyyy,count\nA,46,-94,2019,7\nA,46,-94,2020,9\nB,46.3,-94,2020,5",
        terms=["calcium"],
    )
    assert result.lakes[["id", "calcium"]].to_dict("list") == {"id": ["Heron", "Otter"], "calcium": [31, 8]}
    assert "kept as text" not in result.notes
    assert result.origins[["id", "boaters"]].to_dict("list") == {"id": ["A", "B"], "boaters": [9, 5]}


NATION = """name,state,lat,lon,population
Alder,MN,46.15,-94.2,8000
Birch,MN,46.4,-94.1,2000
Border,WI,46.2,-92.9,30000
Harbor,IL,41.9,-87.8,5000000"""


@pytest.mark.parametrize(("state", "boats"), [(None, [400, 100, 1500]), ("Wisconsin", [134, 33, 500])])
def test_a_state_keeps_its_boats_and_its_neighbours_bring_their_own(imported, state, boats):
    assert list(imported(origins=NATION, boaters=500, origin_km=150, state=state).origins["boaters"]) == boats


@pytest.mark.parametrize(
    ("lat", "lon"),
    [("461209", "-941509"), ("461209N", "0941509W"), ("N461209.0", "W0941509.0"), ("4612.15", "-9415.15")],
)
def test_degrees_minutes_and_seconds_run_together(imported, lat, lon):
    result = imported(lakes=f"id,acres,Dlatitude,Dlongitude\na,9,{lat},{lon}\nb,9,46.3,-94.3")
    assert result.lakes[["lat", "lon"]].to_numpy().tolist() == [[46.2025, -94.2525], [46.3, -94.3]]
    assert "run together" in result.notes


@pytest.mark.parametrize("place", ["46,125;-94,250", "46.125;-94.250"])
def test_degrees_with_three_decimals_are_not_thousands(imported, place):
    lakes = imported(lakes=f"id;acres;lat;lon\na;9;{place}").lakes
    assert lakes[["lat", "lon"]].to_numpy().tolist() == [[46.125, -94.25]]


def test_metres_are_not_taken_for_packed_degrees(imported):
    with pytest.raises(InputError, match="are not degrees"):
        imported(lakes="id,acres,lat,lon\na,9,5101010,411010")
    with pytest.raises(InputError, match="are not degrees"):
        imported(lakes="id,acres,lat,lon\na,9,461209,941509\nb,9,467509,941589")


def test_decimal_degrees_come_before_a_second_spelling(imported):
    lakes = "id,acres,Latitude DMS,Longitude DMS,Latitude,Longitude\na,9,46 00 00,-94 00 00,46.1,-94.1"
    assert list(imported(lakes=lakes).lakes["lat"]) == [46.1]


def test_a_repeated_header_matters_only_where_it_is_used(imported):
    lakes = "id,lat,lon,acres,Date,Date\na,46.1,-94.1,100,,200"
    with pytest.warns(InputWarning, match="two columns named"):
        assert len(imported(lakes=lakes).lakes) == 1
    with pytest.warns(InputWarning), pytest.raises(InputError, match="cannot tell which column gives 'acres'"):
        imported(lakes=lakes.replace("Date,Date", "Date,acres"))


def test_no_remedy_suggests_ids_that_would_lose_a_lake_or_a_find(imported):
    lakes = "FID_,Name,lat,lon,acres\n" + "\n".join(f"{7 + n % 4},Lake {'ABCDE'[n]},46.{n},-94,9" for n in range(5))
    assert len(imported(lakes=lakes).lakes) == 5
    with pytest.raises(InputError, match=r"--column lakes\.id= ") as refusal:
        imported(lakes=lakes.replace("Lake B", "Lake A"))
    assert "id=FID_" not in str(refusal.value)
    assert len(imported(lakes=lakes.replace("Lake B", "Lake A"), columns={"lakes.id": ""}).lakes) == 5
    with pytest.raises(InputError, match=r"id=Basin key'"):
        imported("Record no,Basin key,species\n5001,102,zebra mussel")
    assert list(imported("Record no,Lake,species\n5001,Otter,zebra mussel").years) == ["102"]
    with pytest.raises(InputError, match="acres=Acreage"):
        imported(lakes="id,lat,lon,Acres,Acreage\na,46,-94,,5\nb,46.1,-94,4,4")


@pytest.mark.parametrize(
    ("ids", "infested", "invaded"),
    [
        ("7 8", "id,species\n8,zebra mussel", "8"),
        ("1 2", "id,species\n2,zebra mussel", "2"),
        ("7 8", "id,species\n21005700,zebra mussel", "21005700"),
        ("7 8", "id,DOW,species\n7,21005700,zebra mussel", "21005700"),
    ],
)
def test_of_two_columns_of_ids_the_one_that_the_list_uses_is_taken(imported, ids, infested, invaded):
    lakes = "id,Lake DOW,lat,lon,acres\n{},21005600,46.1,-94.1,90\n{},21005700,46.2,-94.2,80".format(*ids.split())
    assert list(imported(infested, lakes=lakes).years) == [invaded]


def test_a_longitude_run_together_with_no_side_is_not_taken_for_east_in_silence(imported):
    lakes = "id,lat,{},acres\na,461200,941200,90\nb,461800,940600,80"
    with pytest.warns(InputWarning, match="read as east"):
        imported(lakes=lakes.format("lon"), origins="name,lat,lon,population\nMill,46.1,94.2,800")
    assert list(imported(lakes=lakes.format("lon W")).lakes["lon"]) == [-94.2, -94.1]


def test_a_remedy_in_python_is_an_argument_that_works(tmp_path):
    (tmp_path / "lakes.csv").write_text("id,lat,lon,Size\na,46.1,-94.1,90")
    (tmp_path / "towns.csv").write_text("name,lat,lon,population\nMill,46.1,-94.2,800")
    files = tmp_path / "lakes.csv", tmp_path / "towns.csv", tmp_path / "out"
    with pytest.raises(InputError, match=re.escape("columns={'lakes.acres': 'Size'}")) as refusal:
        new_scenario(*files)
    assert "--" not in str(refusal.value).partition("lakes.csv")[2]
    assert new_scenario(*files, columns={"lakes.acres": "Size"}).lakes == 1
