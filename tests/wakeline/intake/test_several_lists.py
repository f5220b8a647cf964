"""Several infested lists, and several species."""

import pytest

from abm.basics.errors import InputError, InputWarning

pytestmark = pytest.mark.usefixtures("no_settings")

MUSSELS = ["zebra mussel", "quagga mussel"]
STATE = "id,species,year\n101,zebra mussel,2015\n102,zebra mussel,2012\n103,quagga mussel,2018\n104,carp,2001"
SIGHTINGS = (
    "scientificName,lat,lon,year\nDreissena polymorpha,46.10,-94.10,2011\nDreissena polymorpha,46.42,-94.30,2019"
)


@pytest.mark.parametrize("lists", [[STATE, SIGHTINGS], [SIGHTINGS, STATE]])
def test_each_list_adds_its_lakes_and_the_earliest_year_stands(imported, lists):
    result = imported(lists)
    assert result.years == {"101": 2011, "102": 2012, "104": 2019}
    assert (result.report.listed_rows, result.report.matched_rows, result.report.matched_by_place) == (4, 4, 2)
    assert list(result.report.rows) == ["lakes", "origins", "infested", "infested2"]
    assert result.report.species == "zebra mussel"


def test_any_of_the_species_invades_a_lake_and_a_row_counts_once(imported):
    result = imported(f"{STATE}\n102,zebra and quagga mussels,2010\n999,quagga mussel,2010", species=MUSSELS)
    assert result.years == {"101": 2015, "102": 2010, "103": 2018}
    assert result.report.rows["infested"] == {"read": 6, "kept": 4, "left out": 1, "of other species": 1}
    assert (result.report.listed_rows, result.report.species) == (5, "zebra mussel or quagga mussel")


@pytest.mark.parametrize("as_lake_list", [False, True])
def test_each_species_may_have_its_own_column(imported, as_lake_list):
    wide = "id,lat,lon,acres,Zebra mussel,Quagga mussel\n1,46,-94,9,2015,2012\n2,46.1,-94,9,no,2016\n3,46.2,-94,9,no,no"
    result = imported(None if as_lake_list else wide, lakes=wide, species=MUSSELS)
    assert result.years == {"1": 2012, "2": 2016}
    assert result.reasons == ([] if as_lake_list else ["not an invasion"])


def test_a_removal_reaches_other_lists_but_not_other_species(imported):
    removed = "id,species,year,Status\n101,zebra mussel,2019,eradicated\n103,zebra mussel,2019,eradicated"
    assert imported([STATE, removed], species=MUSSELS).years == {"102": 2012, "103": 2018}


def test_a_list_or_a_species_that_adds_nothing_is_a_warning(imported):
    with pytest.warns(InputWarning, match="does not list the species 'quaga'"):
        assert len(imported(STATE, species=["quaga", "zebra mussel"]).years) == 2
    with pytest.warns(InputWarning, match="list1.csv does not list"):
        assert len(imported(["id,species\n101,carp", STATE]).years) == 2
    with pytest.warns(InputWarning, match="list2.csv: none of its 1 rows matches"):
        assert len(imported([STATE, "id,species\n999,zebra mussel"]).years) == 2
    with pytest.raises(InputError, match="does not list"):
        imported(STATE, species=["quaga", "hydrilla"])


def test_a_column_can_be_named_for_one_list_alone(imported):
    lists = ["id,Result\n101,pos\n102,neg", "id,Flag\n103,no\n104,yes"]
    with pytest.raises(InputError, match=r"--column infested2\.invaded= "):
        imported(lists)
    assert list(imported(lists, columns={"infested2.invaded": ""}).years) == ["101", "103", "104"]


def test_two_columns_for_one_key_are_a_warning(imported):
    with pytest.warns(InputWarning, match="'B' is used, and not 'A'"):
        assert imported("id,A,B\n101,2011,2015", columns={"year": ["A", "B"]}).years == {"101": 2015}
