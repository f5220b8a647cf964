"""The one table reader: a file as people save it gives the clean file's result, or says why not."""

import csv
import datetime
import io
import math
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wakeline
from abm.basics.errors import InputError, InputWarning
from abm.files import delimited, table_limits, workbook
from abm.files.number_text import readings
from abm.files.table import Table, column_key, read_table

pytestmark = pytest.mark.filterwarnings("error::abm.basics.errors.InputWarning")

EXPECTED = ("id", "name", "area_ha", "homes")
CLEAN = 'id,name,area_ha,homes\n0090,Lac Été,1400.5,2000\n90,"O’Hara, Big",2.25,3\nNA,NA,15,0\n'
SEMICOLONS = "id;name;area_ha;homes\n0090;Lac Été;1.400,5;2.000\n90;O’Hara, Big;2,25;3\nNA;NA;15;0\n"
CONTENT = [["0090", "90", "NA"], ["Lac Été", "O’Hara, Big", "NA"], [1400.5, 2.25, 15], [2000, 3, 0]]
SHEET = [["ID", "Name", "Area ha", "Homes"], *map(list, zip(*CONTENT, strict=True))]


@pytest.fixture
def read(tmp_path):
    def read(content, expected=EXPECTED):
        path = tmp_path / "lakes.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, expected)

    return read


def content(table):
    return [table.text("id"), table.text("name"), list(table.numbers("area_ha")), list(table.numbers("homes"))]


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return made


def saved(made):
    stream = io.BytesIO()
    made.save(stream)
    return stream.getvalue()


def column(*cells, separator=","):
    return Table("t.csv", {"value": list(cells)}, range(2, len(cells) + 2), separator=separator)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n  \n"),
    "header case and spaces": CLEAN.replace("id,name,area_ha", " ID , Name,Area  Ha"),
    "padding": CLEAN.replace(',"', ', "').replace('",', '" , '),
    "spare separators": CLEAN.replace("\n", ",\n"),
    "spare separators below the header": CLEAN.replace("\n", ",\n").replace("homes,", "homes"),
    "separate accents": CLEAN.replace("É", "E\u0301").replace("Lac ", "Lac\u00a0"),
    "formula for zeros": CLEAN.replace("0090", '="0090"'),
    "dollars and thousands": CLEAN.replace("1400.5,2000", '"$1,400.50","2,000"'),
    "decimal commas": SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "declared separator": "sep=|\n" + SEMICOLONS.replace(";", "|"),
    "workbook": saved(book(Lakes=SHEET)),
    "workbook with a margin": saved(book(Lakes=[[], *([None, *row] for row in SHEET)], Empty=[])),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_way_of_saving_gives_the_same_table(read, form):
    assert content(read(SAVED[form])) == CONTENT


WARNED = {
    "read as cp1252: line 2 has 'Lac Été'": CLEAN.encode("cp1252"),
    "UTF-8 with some cp1252": CLEAN.encode().replace("’".encode(), b"\x92"),
    "above the header: row 1, 'Lakes, 2020'; row 2, 'Name, Survey'": "Lakes, 2020\nName,Survey\n\n" + CLEAN,
    "above the header: row 1, 'Seen, Stand: Mai'": "Seen, Stand: Mai\n" + SEMICOLONS,
    "below the table: row 6, 'End of Worksheet'": saved(book(Lakes=[*SHEET, [], ["End of Worksheet"]])),
    "below the table: row 5, 'Total, .*row 6, 'Source:, survey'": CLEAN + "Total,,1417.75,2003\nSource:,survey\n",
    "read the sheet 'Lakes', and not 'About'": saved(book(About=[["Read this first"]], Lakes=SHEET)),
}


@pytest.mark.parametrize("warning", WARNED)
def test_what_is_guessed_or_skipped_is_reported(read, warning):
    with pytest.warns(InputWarning, match=warning):
        assert content(read(WARNED[warning])) == CONTENT


def test_other_scripts_are_not_read_as_western(read):
    name = "Ладожское озеро и соседние водоёмы северной части области"
    with pytest.warns(InputWarning, match="cp1251"):
        assert read(f"id,name\n1,{name}\n".encode("cp1251")).text("name") == [name]
    # These few bytes are as good Korean as they are Japanese.
    with pytest.raises(InputError, match=r"line 2: .* code page is unclear"):
        read("id,name\n1,琵琶湖と霞ヶ浦\n".encode("cp932"))


REFUSED = {
    "is empty": " \n,,\n",
    "two columns named 'Area Ha'": "id,area_ha,Area Ha\n1,2,3\n",
    "row 5: .* has 5 cells, but the header has 4. Put quotation": CLEAN + "7,Long,1,200,4\n",
    "row 3: .* has 4 cells, but the header has 3": "id,homes,year\nA,3,2001\nB,1,200,\n",
    "row 5: 'Long Lake' has 1 cell,": CLEAN + "Long Lake\n",
    "row 6: '17' has 1 cell,": CLEAN + "\n17\n",
    "row 2: a quotation mark is not closed": 'id,name\n1,"Long\n2,Round\n',
    "row 1: '1, 2, 3' looks like data. Put a row of column names": "1,2,3\n4,5,6\n",
    "row 1: .* looks like data, but the column names are in row 2": "7,Long,1,4\n" + CLEAN,
    "not a table of text": b"%PDF-1.7\n",
    "web page": "<!DOCTYPE html><p>Not found</p>",
    "cut short": CLEAN.encode("utf-16")[:-1],
    "not a workbook that can be opened": saved(book(Lakes=SHEET))[:300],
    "several sheets .* 'North', 'South'": saved(book(North=SHEET, South=SHEET)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_read_safely_names_the_cause(read, cause):
    with pytest.raises(InputError, match=f"lakes.csv.*{cause}"):
        read(REFUSED[cause])


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path)


def test_a_header_alone_is_an_empty_table(read):
    table = read("season,lake,fee\n", ["season", "lake", "fee"])
    assert (len(table), table.columns) == (0, ["season", "lake", "fee"])
    assert table.numbers("fee").shape == table.lookup("lake", ["a"], "lake").shape == (0,)


def test_a_last_row_that_could_be_data_is_kept(read):
    assert read(CLEAN + "\n17,,,\n").text("id")[-1] == "17"
    with pytest.warns(InputWarning, match="row 3: 'Total, 5' was read as data"):
        assert read("id,homes\nA,3\nTotal,5\n").text("id") == ["A", "Total"]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    table = read('\nid,name,homes\n1,"two\nlines",3\n\n2,b,many\n')
    with pytest.raises(InputError, match=r"lakes\.csv, row 5: homes is 'many'\. Write a number"):
        table.numbers("homes")
    with pytest.raises(InputError, match="no column 'lat', only: id, name, homes"):
        table.require("id", "lat")


def test_a_column_with_no_header_is_kept(read):
    assert read(",id,homes\n0,a,3\n").columns == ["column_1", "id", "homes"]
    assert column_key("  Lake\nName ") == "lake_name"


def test_workbook_cells_keep_their_meaning(read):
    table = read(saved(book(A=[["id", "lat", "ramp", "seen"], [90, 46.125, True, datetime.date(2014, 6, 1)]])))
    assert (table.text("id"), table.text("seen")) == (["90"], ["2014-06-01"])
    assert (table.numbers("lat")[0], table.flags("ramp")[0]) == (46.125, True)
    typed = read(saved(book(A=[["area_ha", "homes"], ["1.400,5", "2.000"]])))
    assert typed.numbers("homes")[0] == 2000
    with pytest.warns(InputWarning, match="B2 holds #DIV/0!"):
        read(saved(book(A=[["id", "homes"], ["a", "#DIV/0!"]])))


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        **{"1.234": 1.234, "1e-05": 1e-5, "1,234": 1234, "12,5": 12.5, "1 234,5": 1234.5, "1'234.5": 1234.5},
        **{"-$5": -5, "($1,200.50)": -1200.5, "5 €": 5, "$ -": 0, "−94.5": -94.5, "94.5-": -94.5},
        **{"25%": 0.25, "４６．５": 46.5, "46.5°": 46.5, "0,125": 0.125, "1,5E+03": 1500},
    }.items(),
)
def test_ways_of_writing_a_number(cell, value):
    assert column(cell).numbers("value")[0] == value


@pytest.mark.parametrize("cell", ["", "NA", "nan", "inf", "1e999", "1_000", "1,23,4", "10²", "#DIV/0!", "about 5", "$"])
def test_what_is_not_a_finite_number_is_refused(cell):
    with pytest.raises(InputError, match="row 3: value is"):
        column("1", cell).numbers("value")


def test_blanks_and_words():
    values = column("", "n/a", "CLOSED", "2").numbers("value", blank=0.0, words={"closed": math.inf})
    assert list(values) == [0, 0, math.inf, 2]
    with pytest.raises(InputError, match="is 'NaN'"):
        column("NaN").numbers("value", blank=0.0)
    assert list(column("Yes", "n", "1.0", "FALSE", "").flags("value", blank=True)) == [True, False, True, False, True]
    with pytest.raises(InputError, match=r"row 2: value is '2'\. Write yes or no"):
        column("2").flags("value")


def test_an_ambiguous_decimal_mark_is_never_guessed_silently(read):
    with pytest.raises(InputError, match=r"row 2: homes is '1\.234', which could mean 1\.234 or 1234"):
        read("id;homes\na;1.234\n").numbers("homes")
    with pytest.raises(InputError, match="could mean"):
        read("id\thomes\na\t1,234\n").numbers("homes")
    with pytest.raises(InputError, match="one decimal mark"):
        column("1,5", "2.5").numbers("value")
    with pytest.warns(InputWarning, match="It was read as 1.234"):
        assert read("id\thomes\na\t1.234\n").numbers("homes")[0] == 1.234
    with pytest.warns(InputWarning, match="It was read as 46.125"):
        assert read('id,lat,counties\na,46.125,"3,14"\n').numbers("lat")[0] == 46.125
    assert read("id\thomes\tlat\na\t1,234\t46.5\n").numbers("homes")[0] == 1234


@settings(derandomize=True, database=None, max_examples=150)
@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_amounts_have_one_reading(cents, marks):
    written = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert readings(written) == {marks[1]: cents / 100}


def test_ids_get_back_lost_zeros_where_that_is_certain():
    assert list(column("90", "0090", "NA").lookup("value", ["0090", "90", "NA"], "lake")) == [1, 0, 2]
    assert list(column("90", "1.0", "").lookup("value", ["1", "0090"], "lake", blank=-1)) == [1, 0, -1]
    with pytest.raises(InputError, match="row 2: unknown lake '90', which could be '090' or '0090'"):
        column("90").lookup("value", ["090", "0090"], "lake")
    assert list(column("1,000").lookup("value", ["1", "1000"], "lake")) == [1]
    with pytest.raises(InputError, match="unknown lake '0090', which could be '90'"):
        column("0090").lookup("value", ["90"], "lake")
    with pytest.raises(InputError, match=r"row 3: unknown lake 'b'\. Use an id from the lakes table"):
        column("a", "b").lookup("value", ["a"], "lake")
    with pytest.warns(InputWarning, match="'0090' is also a lake"):
        column("7", "90").lookup("value", ["007", "0090", "90"], "lake")


def test_data_frames_read_like_files():
    frame = pd.DataFrame({" Lake ID": [1.0, 2.0, 2.0], "Fee": [np.inf, 1.234, np.nan], "note": [None, " a ", pd.NA]})
    table = Table.from_frame(frame, "fees")
    assert list(table.lookup("lake_id", ["02", "01"], "lake")) == [1, 0, 0]
    assert list(table.numbers("fee", blank=0.0, words={"inf": math.inf})) == [math.inf, 1.234, 0]
    assert table.text("note") == ["", "a", ""]
    with pytest.raises(InputError, match="fees, row 1: fee is 'inf'"):
        table.numbers("fee", blank=0.0)


def test_oversized_files_are_refused_before_they_are_parsed(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(table_limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="250,000,001 bytes, and the limit"):
        read_table(tmp_path / "huge.csv")
    monkeypatch.setattr(delimited, "_parse", None)
    with pytest.raises(InputError, match="5,000,001 rows, and the limit"):
        read("\n" * (table_limits.MAX_ROWS + 1))


def test_oversized_workbooks_are_refused_before_they_are_opened(read, monkeypatch):
    monkeypatch.setattr(workbook, "CalamineWorkbook", None)
    far = book(Lakes=SHEET)
    far["Lakes"]["XFD1000000"] = "stray"
    with pytest.raises(InputError, match="16,384,000,000 cells"):
        read(saved(far))
    monkeypatch.setattr("abm.files.archive.MAX_BYTES", 10_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 20_000)
    with pytest.raises(InputError, match="20,000 bytes once unpacked"):
        read(packed.getvalue())


def test_a_shoreline_in_one_cell_is_no_obstacle(read):
    assert read(f'id,shape\na,"{"1 2, " * 50_000}"\n').text("id") == ["a"]


@pytest.mark.parametrize("last", ['about 1"', "never closed"])
def test_a_stray_quotation_mark_swallows_no_rows(read, last):
    lines = ["id,year,remark", '1,2015,"on the dock', "2,2016,ramp", f"3,2019,{last}"]
    with pytest.warns(InputWarning, match="stray quotation marks"):
        assert read("\n".join(lines).replace(",", "\t")).text("remark") == ['"on the dock', "ramp", last]
    with pytest.raises(InputError, match="row 2: a quotation mark is not closed"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    "rows", ['1,01,5,"a\n1,02,closed,b\n1,03,7,6"', '1,01,5,"a\n1,02,6,7"', 'a,b,c,"d\ne,f,g,h\ni,j,k,l"']
)
def test_rows_between_two_stray_marks_need_not_be_quite_alike(read, rows):
    with pytest.raises(InputError, match="row 2: a quotation mark is not closed"):
        read(f"season,lake,fee,note\n{rows}\n")


def test_quoted_tabs_and_line_breaks_are_still_text(read):
    assert read('id\tyear\tremark\n1\t2015\t"a\tb"\n2\t2016\t"c\nd"\n').text("remark") == ["a\tb", "c\nd"]
    assert read('id,name,homes\n1,"Heron, north\nbay, east",5\n').text("homes") == ["5"]


def test_an_id_in_scientific_notation_counts_only_with_all_its_digits():
    assert list(column("1.8030801E+07").lookup("value", ["18000000", "18030801"], "lake")) == [1]
    with pytest.raises(InputError, match="lost digits"):
        column("1.8E+07").lookup("value", ["18000000", "18030801"], "lake")


def test_a_zipped_table_is_read_if_it_is_clear_which(read):
    def zipped(*names):
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            for name in names:
                archive.writestr(name, f"id,file\n1,{name}\n")
        return data.getvalue()

    assert read(zipped("README.txt", "seen.csv")).text("file") == ["seen.csv"]
    assert read(zipped("verbatim.txt", "occurrence.txt")).text("file") == ["occurrence.txt"]
    with pytest.raises(InputError, match="holds 2 tables"):
        read(zipped("a.csv", "b.csv"))


def test_a_repeated_header_that_is_not_expected_keeps_both_columns(read):
    with pytest.warns(InputWarning, match="read as 'Note_'"):
        table = read("id,Note,homes,Note,homes\n1,a,3,b,3\n")
    assert table.cells == {"id": ["1"], "note": ["a"], "homes": ["3"], "note_": ["b"]}


def test_a_sheet_can_be_named(tmp_path):
    made = book(North=SHEET, **{"South #2": [SHEET[0], ["9", "Loon", 1, 2]]})
    made["South #2"].sheet_state = "hidden"
    made.save(tmp_path / "lakes.xlsx")
    assert read_table(tmp_path / "lakes.xlsx#south #2", EXPECTED).text("name") == ["Loon"]
    with pytest.raises(InputError, match=r"no sheet 'Nort'.*North"):
        read_table(tmp_path / "lakes.xlsx#Nort")


def test_a_scenario_may_keep_its_tables_on_the_sheets_of_one_workbook(tmp_path):
    wakeline.save_scenario(wakeline.load("three-lakes"), tmp_path / "s")
    path = tmp_path / "s" / "scenario.toml"
    settings = path.read_text()
    sheets = {}
    for table in path.parent.glob("*.csv"):
        sheets[table.stem] = list(csv.reader(table.read_text().splitlines()))
        settings = settings.replace(table.name, f"all.xlsx#{table.stem}")
        table.unlink()
    book(**sheets).save(path.with_name("all.xlsx"))
    path.write_text(settings)
    scenario = wakeline.load(path)
    assert scenario.lakes.equals(wakeline.load("three-lakes").lakes)
    assert path.with_name("all.xlsx") in scenario.inputs.files
