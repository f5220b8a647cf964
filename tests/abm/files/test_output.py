"""No output replaces or moves an input, and finished work is never thrown away."""

import os
from pathlib import Path

import pytest

from abm.basics.errors import InputError
from abm.files.inputs import note_inputs, protecting_inputs
from abm.files.output import SavedElsewhereError, new_file, new_folder


def content(folder):
    return {file.relative_to(folder).as_posix(): file.read_text() for file in folder.rglob("*") if file.is_file()}


def write(folder, outdated=(), **files):
    with new_folder(folder, outdated) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text)


@pytest.mark.parametrize("alias", ["lakes", "absent/../lakes", "soft", "hard", "linked/lakes"])
def test_an_input_is_not_replaced_under_any_name(tmp_path, alias):
    """A hard link is to the disk what a change of case is on Windows and macOS: one file with two names."""
    write(tmp_path, lakes="mine")
    (tmp_path / "soft").symlink_to("lakes")
    (tmp_path / "hard").hardlink_to(tmp_path / "lakes")
    (tmp_path / "linked").symlink_to(tmp_path)
    with protecting_inputs():
        with protecting_inputs():
            note_inputs(tmp_path / "lakes")
        with pytest.raises(InputError, match="one of the inputs"), new_file(tmp_path / alias) as scratch:
            scratch.write_text("fees")
    assert (tmp_path / "lakes").read_text() == "mine"


def test_a_later_call_may_replace_what_an_earlier_one_read(tmp_path):
    write(tmp_path, fees="old")
    with protecting_inputs():
        note_inputs(tmp_path / "fees")
    with protecting_inputs(), new_file(tmp_path / "fees") as scratch:
        scratch.write_text("new")
    assert content(tmp_path) == {"fees": "new"}


@pytest.mark.parametrize("rewritten", [{}, {"fees": "1"}])
def test_a_rerun_leaves_its_input_in_place_and_the_earlier_results_whole(tmp_path, rewritten):
    write(tmp_path, fees="1", table="old")
    with protecting_inputs():
        note_inputs(tmp_path / "fees")
        write(tmp_path, ["fees", "table"], table="new", **rewritten)
    assert content(tmp_path) == {"fees": "1", "table": "new", "earlier-1/fees": "1", "earlier-1/table": "old"}


def test_a_subfolder_that_holds_an_input_stays(tmp_path):
    write(tmp_path / "part", fees="1")
    with protecting_inputs():
        note_inputs(tmp_path / "part/fees")
        write(tmp_path, ["part"], table="new")
    assert content(tmp_path) == {"part/fees": "1", "table": "new"}


@pytest.mark.parametrize("obstacle", ["an input", "open in another program"])
def test_results_that_cannot_move_in_are_kept_beside_the_old(tmp_path, monkeypatch, obstacle):
    def rename_as_windows_does(source, target):
        if source == tmp_path / "table":
            raise PermissionError(13, "Access is denied", str(source))
        os.rename(source, target)

    write(tmp_path, fees="1", table="old")
    with protecting_inputs():
        if obstacle == "an input":
            note_inputs(tmp_path / "table")
        else:
            monkeypatch.setattr(Path, "rename", rename_as_windows_does)
        with pytest.raises(SavedElsewhereError, match=f"table: .*{obstacle}.*new-1"):
            write(tmp_path, fees="2", table="new")
    assert content(tmp_path) == {"fees": "1", "table": "old", "new-1/fees": "2", "new-1/table": "new"}


def test_a_file_that_cannot_replace_an_open_one_is_kept_beside_it(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    (tmp_path / "fees.csv").write_text("old")
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(SavedElsewhereError, match="fees-new-1"), new_file(tmp_path / "fees.csv") as scratch:
        scratch.write_text("new")
    assert content(tmp_path) == {"fees.csv": "old", "fees-new-1.csv": "new"}
