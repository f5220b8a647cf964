"""Cells that are not data, in each format of workbook."""

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from abm.basics.errors import InputError, InputWarning
from abm.files.table import read_table


def write_xlsx(path, rows, merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for top, left, bottom, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def write_xls(path, rows, merged):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Fees", cell_overwrite_ok=True)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell == "#N/A":
                sheet.row(row).set_cell_error(column, "#N/A!")
            elif cell is not None:
                sheet.write(row, column, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    for top, left, bottom, right in merged:
        sheet.merge(top, bottom, left, right)
    book.save(path)


def write_ods(path, rows, merged):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Fees")
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, left, bottom, right in merged}
    for row, cells in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for column, cell in enumerate(cells):
            down, across = spans.get((row, column), (1, 1))
            size = {"numberrowsspanned": down, "numbercolumnsspanned": across}
            if cell is None:
                line.addElement(table.CoveredTableCell())
            elif cell == "#N/A":
                line.addElement(own := table.TableCell(formula="of:=NA()", valuetype="float", value=0))
                own.addElement(text.P(text=cell))
            elif str(cell).startswith("="):
                line.addElement(table.TableCell(formula=f"of:{cell}"))
            else:
                kind = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
                line.addElement(own := table.TableCell(**kind, **size))
                own.addElement(text.P(text=str(cell)))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=[write_xlsx, write_xls, write_ods])
def read(request, tmp_path):
    def read(rows, merged=()):
        request.param(tmp_path / "book", rows, merged)
        return read_table(tmp_path / "book", ["season", "lake", "fee"])

    return read


def test_a_merged_cell_holds_for_each_row_but_a_merged_title_stays_a_title(read):
    rows = [["Fees for the county", None, None], ["season", "lake", "fee"], [1, "a", 5], [None, "b", None], [2, "a", 7]]
    with pytest.warns(InputWarning, match="from A3 on|skipped above"):
        found = read(rows, [(0, 0, 0, 2), (2, 0, 3, 0), (2, 2, 3, 2)])
    assert found.cells == {"season": ["1", "1", "2"], "lake": ["a", "b", "a"], "fee": ["5", "5", "7"]}


def test_a_header_of_two_rows(read):
    rows = [["season", "lake", "Mussel", None, "Milfoil", None], [None, None, "Result", "Year", "Result", "Cover"]]
    found = read([*rows, [1, "a", "no", 2001, "yes", 3]], [(0, 0, 1, 0), (0, 1, 1, 1), (0, 2, 0, 3), (0, 4, 0, 5)])
    assert found.columns == ["season", "lake", "mussel_result", "year", "milfoil_result", "cover"]
    assert list(found.row_numbers) == [3]


def test_a_failed_lookup_is_unknown_and_never_a_default(read):
    with pytest.warns(InputWarning, match="B3 holds #N/A"):
        found = read([["lake", "fee"], ["a", 5], ["b", "#N/A"]])
    np.testing.assert_array_equal(found.numbers("fee", blank=np.nan), [5, np.nan])
    with pytest.raises(InputError, match="row 3: fee is '#N/A'"):
        found.numbers("fee", blank=0.0)


def test_a_formula_with_no_stored_value_is_refused_where_it_is_used(read):
    with pytest.warns(InputWarning, match="B3 holds"):
        found = read([["lake", "fee"], ["a", 5], ["b", "=2+3"]])
    assert found.text("lake") == ["a", "b"]
    with pytest.raises(InputError, match="row 3: fee is a formula with no stored value"):
        found.numbers("fee", blank=0.0, unreadable=0.0)


def test_the_zero_that_a_program_stores_for_a_formula_is_not_its_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["known", "unknown"])
        sheet.write_formula(1, 0, "=2+3", value=5)
        sheet.write_formula(1, 1, "=2+3")
    with pytest.warns(InputWarning, match="B2 holds"):
        found = read_table(tmp_path / "book.xlsx")
    assert found.numbers("known")[0] == 5
    with pytest.raises(InputError, match="no stored value"):
        found.numbers("unknown")
