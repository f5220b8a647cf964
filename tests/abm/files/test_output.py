"""No output replaces or moves an input, and finished work is never thrown away."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from abm.basics.errors import InputError
from abm.files.inputs import note_inputs, protecting_inputs
from abm.files.output import SavedElsewhereError, check_file, check_folder, new_file, new_folder


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr("abm.files.scratch.RETRY_SECONDS", (0, 0))


def deny(*_, **__):
    raise PermissionError(errno.EACCES, "Access is denied")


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
    (tmp_path / "fees.csv").write_text("old")
    monkeypatch.setattr(os, "replace", deny)
    with pytest.raises(SavedElsewhereError, match="fees-new-1"), new_file(tmp_path / "fees.csv") as scratch:
        scratch.write_text("new")
    assert content(tmp_path) == {"fees.csv": "old", "fees-new-1.csv": "new"}


@pytest.mark.parametrize("earlier", [{}, {"fees": "1", "table": "old"}])
@pytest.mark.parametrize("refused", range(4))
def test_a_scanner_that_holds_a_file_for_a_moment_changes_nothing(tmp_path, monkeypatch, earlier, refused):
    if earlier:
        write(tmp_path / "out", **earlier)
    calls = iter(range(100))
    rename = os.rename
    monkeypatch.setattr(os, "rename", lambda *paths: deny() if next(calls) == refused else rename(*paths))
    write(tmp_path / "out", fees="2", table="new")
    backup = {f"out/earlier-1/{name}": text for name, text in earlier.items()}
    assert content(tmp_path) == {"out/fees": "2", "out/table": "new"} | backup


def test_output_that_can_never_be_renamed_is_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "rename", deny)
    monkeypatch.setattr(os, "replace", deny)
    with new_folder(tmp_path / "out") as folder, new_file(folder / "table") as draft:
        draft.write_text("old")
    with pytest.raises(SavedElsewhereError, match="new-1"):
        write(tmp_path / "out", table="new")
    assert content(tmp_path) == {"out/table": "old", "out/new-1/table": "new"}


def test_output_that_can_be_neither_renamed_nor_copied_stays_and_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "rename", deny)
        patch.setattr(shutil, "copyfile", deny)
        with pytest.raises(SavedElsewhereError) as raised:
            write(tmp_path / "out", table="finished")
    assert str(raised.value.place) in str(raised.value)
    assert not (tmp_path / "out").exists()
    monkeypatch.setattr("psutil.pid_exists", lambda _: False)
    write(tmp_path / "later", table="other")
    assert content(raised.value.place) == {"table": "finished"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has only the outright kill")
@pytest.mark.parametrize("kill", ["SIGTERM", "SIGKILL"])
def test_a_kill_leaves_no_partial_folder_for_long(tmp_path, kill):
    script = """
import pathlib, sys, time
from abm.files.output import new_file, new_folder
with new_folder(pathlib.Path(sys.argv[1])) as folder, new_file(folder / "table") as draft:
    draft.write_text("half")
    print(flush=True)
    time.sleep(300)
"""
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "out"], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        write(tmp_path / "other", table="1")
        in_use = sorted(content(tmp_path).values())
        process.send_signal(signal.Signals[kill])
    assert (in_use, process.returncode) == (["1", "half"], -signal.Signals[kill])
    if kill == "SIGKILL":
        write(tmp_path / "other")
    assert os.listdir(tmp_path) == ["other"]


@pytest.mark.parametrize("check", [check_file, check_folder])
def test_the_early_check_tries_the_folder_and_leaves_no_trace(tmp_path, monkeypatch, check):
    check(tmp_path / "absent/out")
    assert not os.listdir(tmp_path)
    monkeypatch.setattr(os, "access", lambda *_: True)  # as on Windows, whatever the folder's permissions
    monkeypatch.setattr(os, "mkdir", deny)
    with pytest.raises(InputError, match="Access is denied"):
        check(tmp_path / "absent/out")


@pytest.mark.parametrize("check", [check_file, check_folder])
@pytest.mark.parametrize("place", ["loop/out", "x" * 300, "absent/" + "x" * 300, "x" * 300 + "/out", "nul\0"], ids=len)
def test_an_impossible_place_is_a_clear_error(tmp_path, check, place):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="Cannot write"):
        check(tmp_path / place)
    assert os.listdir(tmp_path) == ["loop"]


def test_the_longest_name_that_the_disk_allows_is_written(tmp_path):
    write(tmp_path / ("x" * 255), table="1")
    with new_file(tmp_path / ("y" * 251 + ".csv")) as draft:
        draft.write_text("2")
    assert sorted(content(tmp_path).values()) == ["1", "2"]
