"""Written tables hold no formula, and read back as they were."""

import csv
import warnings

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from abm.files.output import write_table
from abm.files.table import read_table


def test_no_text_becomes_a_formula(tmp_path):
    names = ["=SUM(A1)", "+A1", "-2+3", "@cmd", " \t=A", "-12", "plain"]
    frame = pd.DataFrame({"=id": names, "kind": pd.Categorical(names), "lon": -94.5})
    write_table(frame, tmp_path / "out.csv")
    header, *rows = csv.reader((tmp_path / "out.csv").read_text(encoding="ascii").splitlines())
    assert header == ["'=id", "kind", "lon"]
    safe = ["'=SUM(A1)", "'+A1", "'-2+3", "'@cmd", "'=A", "-12", "plain"]
    assert rows == [[name, name, "-94.5"] for name in safe]
    assert list(frame["=id"]) == names


def test_only_files_beyond_ascii_get_the_mark_that_excel_needs(tmp_path):
    path = tmp_path / "out.csv"
    write_table(pd.DataFrame({"id": ["a", None], "fee": ["closed", -1e-7]}), path)
    assert path.read_bytes() == b"id,fee\na,closed\n,-1e-07\n"
    write_table(pd.DataFrame({"id": ["Été"], "fee": [1]}), path)
    assert path.read_bytes() == "id,fee\nÉté,1\n".encode("utf-8-sig")
    assert list(pd.read_csv(path)) == ["id", "fee"]


def test_a_single_column_keeps_its_semicolons(tmp_path):
    write_table(pd.DataFrame({"a;b": ["c;d", "e;f"]}), tmp_path / "out.csv")
    assert read_table(tmp_path / "out.csv").cells == {"a;b": ["c;d", "e;f"]}


awkward_text = st.text("=+-@'\",;|\t\n .019Aé湖", max_size=6).map(str.strip)
numbers = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1.234, 46.125, 1e-5])


@settings(derandomize=True, database=None, max_examples=150, deadline=None)
@given(st.lists(st.tuples(awkward_text, numbers), max_size=4))
@example([("1,5", 1.125)])
def test_what_is_written_reads_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    frame = pd.DataFrame(rows, columns=["id", "value"])
    write_table(frame, path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = read_table(path, ["id", "value"])
        assert table.text("id") == list(frame["id"])
        assert np.array_equal(table.numbers("value"), frame["value"])
