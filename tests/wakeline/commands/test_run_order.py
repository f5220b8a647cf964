"""A run prints its result before it draws, and saves it even if nobody is reading."""

import io
import sys

import pytest

import figures.results
from experiments.validation.records import RECORD
from wakeline.cli import main
from wakeline.commands import summary_text


def run_into(out):
    with pytest.raises(SystemExit) as stop:
        main(["run", "paper", "--policy", "flat", "--replicates", "30", "--workers", "1", "--out", str(out)])
    return stop.value.code


def test_the_result_is_printed_before_any_figure_is_drawn(tmp_path, capsys, monkeypatch):
    printed = []
    monkeypatch.setattr(
        figures.results, "write_figures_and_report", lambda *_, **__: printed.append(capsys.readouterr())
    )
    assert run_into(tmp_path / "out") == 0
    assert "realized" in printed[0].out
    assert str(tmp_path / "out") in "".join(capsys.readouterr().out.split())


def test_results_are_saved_when_the_pipe_closes(tmp_path, monkeypatch):
    class ClosedPipe(io.StringIO):
        def write(self, text):
            raise BrokenPipeError(32, "Broken pipe")

    def close_and_print(comparison):
        monkeypatch.setattr(sys, "stderr", ClosedPipe())
        sys.stderr.write("the result")

    monkeypatch.setattr(summary_text, "print_summary", close_and_print)
    monkeypatch.setattr(figures.results, "write_figures_and_report", lambda *_, **__: None)
    monkeypatch.setattr(sys, "stdout", sys.stdout)  # the command line replaces it after a broken pipe
    assert run_into(tmp_path / "out") == 1
    assert (tmp_path / "out" / RECORD).exists()
    assert (tmp_path / "out" / "policies.csv").exists()
