"""A row is not always an invasion."""

import shlex

import openpyxl
import pytest

from abm.basics.errors import InputError, InputWarning
from wakeline.intake.status_words import Says, read_word
from wakeline.intake.years import year_in

pytestmark = pytest.mark.usefixtures("no_settings")

WORDS = {
    Says.YES: "Yes|Y|1|TRUE|Present|Positive|+|established|Locally established|collected|Verified and Vouchered|"
    "Yes (2015)|2015|June 2015|yes, no|No (2012); Yes (2015)|Confirmed 6/3/2015|Veligers present|adults|Detected",
    Says.NO: "No|0|0.0|ABSENT|negative|Not detected|Non-detect|ND|N.D.|None found|failed|no, no|No (surveyed 2021)|"
    "Not detected 2022|No veligers detected|uninfested|None|not_detected|Negative - 2019-07-01|Absent in Aug 2020|"
    "Not Found|No veligers",
    Says.GONE: "eradicated|Extirpated|No Longer Observed|Yes (eradicated 2019)|Delisted",
    Says.NOTHING: "|NA|n/a|-|Not sampled|no data|not tested",
    Says.UNKNOWN: "suspect|Inconclusive|pending|unknown|Watch list|?|Yes?|2015?|Yes (unconfirmed)|#N/A|2|-9999|9999|"
    "Absent, verified|No (confirmed)|Not established yet|not confirmed|Concrete ramp|yes/no|#DIV/0!",
}


@pytest.mark.parametrize("says", WORDS)
def test_words(says):
    assert {word: found for word in WORDS[says].split("|") if (found := read_word(word, {}).says) is not says} == {}


def test_a_year_comes_only_from_a_yes():
    assert read_word("No (2012); Yes (2015)", {}).year == 2015


def test_dates():
    real = "1245024000000|1245024000|6/15/09|15-Jun-09|Jun 15, 09|15.06.09|2009/06/15 00:00:00+00|6/15/09 14:30|"
    real += "2009-06-15T10:00:00Z|1905-07-01|2009/2012|1900; 2009"
    assert {cell: year for cell in real.split("|") if (year := year_in(cell)) != 2009} == {}
    assert year_in("7/4/89") == 1989
    none = "0|1900|9999|1800-01-01|1899-12-30|1/0/1900|1/1/1900|1970-01-01|2099|-9999|12/31/9999|Jun-12|00:00:00|1/0/00"
    none += "|-2209161600000|1901-01-01"
    assert [cell for cell in none.split("|") if year_in(cell) > 0] == []


# In each list, lake 101 alone is invaded, since 2015.
LISTS = {
    "a status": "lake_id,species,year,occurrenceStatus\n101,ZM,2009,ABSENT\n101,ZM,2015,PRESENT\n102,ZM,2016,ABSENT",
    "a count": "lake_id,species,year,individualCount\n101,ZM,2015,\n102,ZM,2016,0",
    "a count against a status": "lake_id,species,year,Status,Count\n101,ZM,2015,present,2019\n102,ZM,2016,present,0",
    "a density": "Waterbody,Sample date,Veligers per m3\nHeron,6/1/2015,0.4\nOtter,6/1/2015,0\nPlover,7/1/2015,",
    "two methods": "lake_id,Date Sampled,Veligers,Adults found\n101,2015-06-01,0,yes\n102,2015-06-01,0,no",
    "an odd header": "lake_id,species,year,Lab\n101,ZM,2015,Positive\n102,ZM,2016,Negative",
    "a result in numbers": "lake_id,year,Result\n101,2015,12.5\n102,2016,0",
    "a result by a method": "lake_id,year,Result by PCR\n101,2015,Detected\n102,2016,ND",
    "a status beside the years": "lake_id,Zebra mussel year,Status\n101,2015,\n102,2011,eradicated",
    "the day it was reported": "lake_id,species,Date reported,ObsDate\n101,ZM,2021-01-01,6/1/2015",
    "a date and a later report": "lake_id,species,Date,Date reported\n101,ZM,2015-06-01,2021-01-01",
    "a sighting confirmed later": "lake_id,species,Date confirmed,Date of sighting\n101,ZM,2021-01-01,2015-06-01",
    "a sample verified later": "lake_id,species,Date verified,Sample date/time\n101,ZM,2021-01-01,2015-06-01",
    "a find and a later survey": "lake_id,species,Survey date,Year confirmed\n101,ZM,2021-01-01,2015",
    "amounts in words": "lake_id,species,year,Abundance\n101,ZM,2015,Low\n101,ZM,2016,11-50\n102,ZM,2016,None",
    "a map's own zeros": "FID,Z,Shore,How found,lake_id,species,year\n0,0,N,Diver,101,ZM,2015\n1,0,S,Net,101,ZM,2016",
    "effort": "lake_id,year,Zebra mussel surveyed,Zebra mussel samples,Zebra mussel\n101,2015,y,1,y\n102,2015,y,3,n",
    "effort by a method": "lake_id,year,eDNA collected,Result\n101,2015,yes,positive\n102,2015,yes,",
    "a verified negative": "lake_id,year,Result,Verified\n101,2015,positive,yes\n102,2015,negative,yes",
    "a blank among zeros": "lake_id,species,year,Count\n101,ZM,2015,4\n102,ZM,2015,0\n103,ZM,2015,",
    "a state of affairs": "lake_id,year,State\n101,2015,present\n102,2015,absent",
    "a bare number": "lake_id,species,year,Number\n101,ZM,2015,4\n102,ZM,2016,0",
    "a condition": "lake_id,species,year,Condition\n101,ZM,2015,established\n102,ZM,2016,failed",
    "an outcome": "lake_id,species,year,Survey outcome\n101,ZM,2015,yes\n102,ZM,2016,no",
    "a blank result": "lake_id,species,year,Result\n101,ZM,2015,Positive\n102,ZM,2016,",
    "detected": "lake_id,species,Detected,Year\n101,ZM,Yes,2015\n102,ZM,No,2014",
    "detected as a date": "lake_id,species,Detected\n101,ZM,3 July 2015",
    "not verified": "lake_id,species,year,Present,Verified\n101,ZM,2015,yes,yes\n102,ZM,2015,yes,no",
    "only exceptions": "lake_id,species,year,Status\n101,ZM,2015,\n102,ZM,2011,eradicated",
    "a removal": "lake_id,species,year,Status\n102,ZM,2010,collected\n102,ZM,2012,eradicated\n"
    "101,ZM,2009,eradicated\n101,ZM,2015,established\n101,ZM,2018,absent\n103,ZM,2015,failed",
    "a year of removal": "lake_id,species,year,Year delisted\n101,ZM,2015,\n102,ZM,2011,2017",
    "a remark": "lake_id,species,year,Notes\n101,ZM,2015,on the dock\n102,ZM,2011,None found",
    "words for a year": "lake_id,species,year\n101,ZM,2015\n102,ZM,Not detected 2022",
    "words in the species": "lake_id,species,year\n101,ZM (adults),2015\n102,ZM (eradicated),2011\n103,No ZMs,2012",
    "columns by species": "lake_id,Milfoil,Zebra/quagga mussel result,Zebra mussel year\n101,no,yes,2015\n102,yes,no,",
    "another's column": "lake_id,Year,Quagga result,Zebra result\n101,2015,no,yes\n102,2015,yes,no",
    "the sample's own status": "lake_id,Year,Sample status,Result\n101,2015,Complete,pos\n102,2015,Complete,neg",
    "a Latin name": 'lake_id,scientificName,year\n101,"Dreissena polymorpha (Pallas, 1771)",2015\n'
    '102,"Dreissena rostriformis bugensis Andrusov, 1897",2016',
    "two species at once": "lake_id,species,year\n101,Zebra & quagga mussels,2015\n102,Quagga mussel,2016",
    "odd words elsewhere": "lake_id,species,year,Status\n101,ZM,2015,established\n102,carp,2015,odd\n9,ZM,2015,odd",
    "a yes that denies": "lake_id,species,year,Absent\n101,ZM,2015,FALSE\n102,ZM,2016,TRUE",
    "a mark that denies": "lake_id,Sample date,Not detected\n101,2015-06-01,\n102,2016-06-01,X",
    "counts of both": "lake_id,year,Positive,Negative\n101,2015,1,1\n102,2016,0,1",
    "off the list": "lake_id,species,year,Removed from list\n101,ZM,2015,no\n102,ZM,2016,yes",
    "a control": "lake_id,year,Sample type,Result\n101,2015,Field,pos\n102,2015,Positive control,pos",
    "cover": "lake_id,species,year,Percent cover\n101,ZM,2015,5\n102,ZM,2016,0",
    "a short count": "lake_id,species,year,Num_zm\n101,ZM,2015,5\n102,ZM,2016,0",
    "a count of the species": "lake_id,year,Number ZMs\n101,2015,5\n102,2016,0",
    "never": "lake_id,species,year\n101,ZM,2015\n102,ZM,never",
    "results by year": "lake_id,Result 2014,Result 2015,Result 2016\n101,neg,pos,pos\n102,neg,neg,",
    "counts by year": "lake_id,2014,2015,2016\n101,0,4,2\n102,0,0,",
    "the year of the list": "lake_id,Year,Status 2020\n101,2015,present\n102,2016,absent",
    "years among species": 'lake_id,species\n101,"Rusty Crayfish (2001), ZM (2015)"\n102,Rusty Crayfish (2003)',
    "other yes and no": "lake_id,species,year,Public access,Treated,Checked out\n101,ZM,2015,no,no,no",
    "another species' no": "lake_id,species,year,Class\n101,ZM,2015,Y\n102,carp,2015,N",
    "words for abundance": "lake_id,species,year,Status,Abundance\n101,ZM,2015,Positive,Thin patches\n"
    "102,ZM,2016,Negative,Not recorded",
    "a treated find": "lake_id,species,year,Status\n101,ZM,2015,Treated\n102,ZM,2016,Negative",
    "a treatment's result": "lake_id,species,year,Treatment result\n101,ZM,2015,failed\n102,ZM,2016,Eradicated",
    "a treatment of the species": "lake_id,year,Zebra mussel,Zebra mussel control\n101,2015,yes,hand\n102,2016,no,",
    "management": "lake_id,species,year,Management status\n101,ZM,2015,None",
    "an area that was not measured": "lake_id,species,year,Infested acres\n101,ZM,2015,0\n101,ZM,2016,2.5",
    "a verifier's name": "lake_id,species,year,Result,Verified\n101,ZM,2015,pos,J. Smith\n102,ZM,2015,,J. Smith",
    "a remark on something else": "lake_id,species,year,Notes,Substrate observed\n101,ZM,2015,Suspect boat,none",
    "a removal in progress": "lake_id,species,year,Notes\n101,ZM,2015,Eradication planned",
    "Wisconsin's": "OBJECTID,ROI_SHORT_NAME,ROI_STATUS_DESC,ROI_START_DATE,WBIC\n"
    "1,Heron Lake,Verified and Vouchered,1434326400000,101\n2,Otter Lake,No Longer Observed,1245024000000,102",
}


@pytest.mark.parametrize("kind", LISTS)
def test_only_what_was_found_is_an_invasion(imported, kind):
    assert imported(LISTS[kind].replace("ZM", "zebra mussel")).years == {"101": 2015}


def test_a_record_of_negative_samples_invades_no_lake_and_says_so(imported):
    found = imported('Waterbody,Zebra/Quagga mussels veligers\nHeron Lake,no\nOtter Lake,"no, no"\nPlover,\n')
    assert found.years == {}
    assert found.reasons == ["not an invasion", "not an invasion", "no result, or not verified"]
    assert "No lake is invaded" in found.notes


REFUSED = {
    r"'suspect'.* 'present' \(1\), 'suspect' \(1\).* --meaning suspect=yes": "id,Status\n101,present\n102,suspect",
    "is blank.* --meaning blank=yes": "id,Status\n101,established\n102,\n103,absent",
    "'Status' is 'Stage B'": "id,Status\n101,Stage B\n102,absent",
    "'Result' is 'Clear'": "id,Result\n101,Positive\n102,Clear",
    "'Infested' is 'Stage B'": "id,Infested\n101,Stage B",
    "'Zebra mussel' is 'Stage B'": "id,Zebra mussel\n101,Stage B",
    "'Result' is 'Pending'": "id,Result\n101,Positive\n102,Pending",
    "'Count' is 'lost'": "id,Count\n101,lost\n102,0",
    "these disagree.* --column infested.invaded=": "id,Status,PCR result\n101,infested,negative",
    "'Class' is 'Suspect'": "id,species,Class\n101,zebra mussel,Infested\n102,zebra mussel,Suspect",
    "--meaning inconclusive=yes": "id,species,Notes\n101,zebra mussel,on the dock\n102,zebra mussel,Inconclusive",
    "'Eradicated waters' seems to head a section": "Lake,Year\nHeron,2015\nEradicated waters,\nOtter,2016",
    "no column gives a result for the species": "id,Milfoil present\n101,2015",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubt_stops_the_import_and_names_the_flag(imported, cause):
    with pytest.raises(InputError, match=cause):
        imported(REFUSED[cause])


# The first release read each of these, and nothing shows that it read them wrongly. Each has the lakes that it invades.
WARNED = {
    "Status is 'Listed in 2015 order'": ("id,Status\n101,Listed in 2015 order\n102,", ["101", "102"]),
    "Status is ''": ("id,Status\n101,established\n102,", ["101", "102"]),
    "Status is 'unknown'": ("id,Status\n101,established\n102,unknown\n103,eradicated", ["101", "102"]),
    "Status is 'Approved'": ("id,Status\n101,Approved\n102,Reviewed", ["101", "102"]),
    "Status is 'Under review'": ("id,Status\n101,Listed\n102,Under review", ["101", "102"]),
    "Status is 'Pending approval'": ("id,Status\n101,Pending approval", ["101"]),
    "Outcome is 'Reduced'": ("id,Outcome\n101,Reduced\n102,none", ["101"]),
    "Status is 'No action'": ("id,Status\n101,No action", ["101"]),
    "AIS status is 'Contained'": ("id,AIS status\n101,Contained", ["101"]),
    "Count is '<10'": ("id,Count\n101,<10\n102,50", ["101", "102"]),
    "Abundance is 'Thin patches'": ("id,Abundance\n101,Thin patches\n102,None", ["101"]),
    "--meaning 'possible zebra mussel=yes'": ("id,species\n101,zebra mussel\n102,Possible zebra mussel", ["101"]),
    "--meaning 'zebra mussel, suspected=yes'": ('id,species\n101,zebra mussel\n102,"zebra mussel, suspected"', ["101"]),
    "--column infested.invaded=Class": ("id,species,Class\n101,zebra mussel,Y\n102,zebra mussel,N", ["101", "102"]),
    "record of samples": ("id,Survey date,Lab code\n101,2015-06-01,Q", ["101"]),
    "of 'Survey date', 'Sample date'": ("id,species,Sample date,Survey date\n101,zebra mussel,,2015-06-01", ["101"]),
    "lakes of other names": ("id,name,species\n101,Mud Lake,zebra mussel", ["101"]),
}


@pytest.mark.parametrize("cause", WARNED)
def test_a_lesser_doubt_is_a_warning(imported, cause):
    listed, invaded = WARNED[cause]
    with pytest.warns(InputWarning, match=cause):
        assert list(imported(listed).years) == invaded


def test_the_flags_that_a_message_suggests_lose_no_find(imported):
    listed = "id,Status\n101,Stage B\n102,Zone's edge\n103,absent"
    with pytest.raises(InputError) as refusal:
        imported(listed)
    suggested = shlex.split(str(refusal.value).rpartition("as in ")[2].removesuffix("."))[1::2]
    meanings = {pair.rpartition("=")[0]: pair.endswith("=yes") for pair in suggested}
    assert list(imported(listed, meanings=meanings).years) == ["101", "102"]


def test_a_removal_that_is_unclear_leaves_the_find_and_is_pointed_out(imported):
    report = imported("id,species,Eradicated\n101,zebra mussel,no\n102,zebra mussel,partly")
    assert list(report.years) == ["101", "102"]
    assert "row 3 counts as an invasion, but Eradicated is 'partly'" in report.notes


@pytest.mark.parametrize("part", ["dreissena", "polymorpha", "Dreissena poly", "zebra"])
def test_any_part_of_either_name_finds_the_species(imported, part):
    listed = "id,Species\n101,Dreissena polymorpha\n102,Myriophyllum spicatum"
    assert list(imported(listed, species=part).years) == ["101"]


def test_a_name_as_written_comes_before_a_translation_which_is_pointed_out(imported):
    report = imported("id,Species\n101,zebra mussel\n102,Limnoperna fortunei", species="mussel")
    assert list(report.years) == ["101"]
    assert "--meaning 'limnoperna fortunei=yes'" in report.notes


@pytest.mark.parametrize("meaning", [True, False])
def test_the_user_settles_a_word(imported, meaning):
    found = imported("id,Status,Year\n101,present,2015\n102,Watch  List,2016", meanings={"watch list": meaning})
    assert found.years == {"101": 2015} | ({"102": 2016} if meaning else {})


def test_each_flag_that_a_doubt_names_settles_it(imported):
    listed = "id,species,Class,Eradicated\n101,zebra mussel,Y,partly\n102,zebra mussel,maybe,"
    meanings = {"maybe": False, "partly": False}
    assert list(imported(listed, columns={"invaded": "Class"}, meanings=meanings).years) == ["101"]
    assert list(imported(listed, columns={"invaded": ""}, meanings={"partly": True}).years) == ["102"]


def test_a_sentence_that_may_deny_a_row_and_blanks_that_may_be_dittos_are_pointed_out(imported):
    found = imported("Lake,species,Notes\nHeron,zebra mussel,none found by the first divers\n,zebra mussel,\nOtter,,")
    assert (list(found.years), found.reasons) == (["101"], ["no lake", "no species"])
    assert "row 2 counts as an invasion, but Notes" in found.notes
    assert "row 3 gives no lake. If a blank means the same as above, fill in such rows (2 in all)" in found.notes


def test_columns_belong_to_the_species_that_is_merged_above_them(imported, tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Lake", "Year", "Zebra mussel", None, "Spiny waterflea", None],
        [None, None, "Veligers", "Adults", "Adults", "Count"],
        ["Heron", 2015, 12, "no", "no", 0],
        ["Otter", 2016, 0, "no", "yes", 5],
    ]:
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:D1", "E1:F1"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "samples.xlsx")
    assert imported(tmp_path / "samples.xlsx").years == {"101": 2015}


def test_a_name_like_the_species_is_pointed_out(imported):
    found = imported("id,species\n101,zebra mussel\n102,Dreissena sp.\n103,quagga mussel")
    assert list(found.years) == ["101"]
    assert "Rows for 'Dreissena sp.' were taken for another species" in found.notes


def test_a_year_in_the_lake_list_is_a_status(imported):
    lakes = "id,lat,lon,acres,Year infested\n1,46,-94,9,2015\n2,46,-94.1,9,0\n3,46,-94.2,9,\n"
    assert imported(lakes=lakes).years == {"1": 2015}
    with pytest.warns(InputWarning, match="is '9999'.* not taken for invaded"):
        assert imported(lakes=lakes.replace(",0\n", ",9999\n")).years == {"1": 2015}


def test_a_lake_lists_status_counts_only_if_it_is_about_invasions(imported):
    lakes = "id,lat,lon,acres,Status\n1,46,-94,9,Established\n2,46,-94.1,9,Planned\n3,46,-94.2,9,Drained\n"
    assert imported(lakes=lakes).years == {}
    assert imported(lakes=lakes.replace("Planned", "Absent").replace("Drained", "")).years == {"1": 0}


def test_a_no_about_something_else_loses_no_find_in_silence(imported):
    rows = "id,species,{}\n101,zebra mussel,No\n102,zebra mussel,Yes"
    for header in ("Decon station present", "Lake association active", "Grant status"):
        assert list(imported(rows.format(header)).years) == ["101", "102"]
    assert list(imported(rows.format("Species present (Y/N)")).years) == ["102"]
    with pytest.warns(InputWarning, match="'Beach present' was taken to say"):
        imported(rows.format("Beach present"))
