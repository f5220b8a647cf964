"""Short displays, and the progress bar of a notebook."""

from dataclasses import dataclass

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

from abm.basics import progress
from abm.basics.display import Displayed, Summary


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    rows: int

    def _summary(self):
        rows = [{"Lake": f"<i>{n}</i>", "Risk": n / 3} for n in range(self.rows)]
        return Summary("<b>Title</b>", ["x" * 5000], rows)


def test_a_display_is_short_however_large_the_result():
    for shown in (repr(Result(5000)), Result(5000)._repr_html_()):
        assert len(shown) < 1600
        assert "0.333" in shown
        assert "4,988 more rows" in shown
    assert "more rows" not in repr(Result(12))
    assert "<table" not in Result(0)._repr_html_()


def test_names_stay_text():
    html = Result(2)._repr_html_()
    assert "&lt;b&gt;Title" in html
    assert "<i>" not in html


@pytest.fixture
def shell(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setattr(progress, "_bar", progress._NotebookBar())
    yield InteractiveShell.instance()
    InteractiveShell.clear_instance()


def shown_by(shell, monkeypatch, times):
    with capture_output() as captured:
        for done, now in enumerate(times):
            monkeypatch.setattr(progress, "monotonic", lambda now=now: now)
            progress.silent("Simulating", done, 9)
        shell.events.trigger("post_run_cell", None)
    return [output.data["text/plain"] for output in captured.outputs]


def test_only_a_long_cell_of_a_notebook_gets_a_bar_and_it_goes_at_the_end(shell, monkeypatch):
    assert shown_by(shell, monkeypatch, [0, 5]) == [], "a terminal is no notebook"
    shell.kernel = object()
    assert shown_by(shell, monkeypatch, [0, 0.5]) == []
    assert shown_by(shell, monkeypatch, [10, 12, 12.01, 13]) == ["Simulating: 1 of 9", "Simulating: 3 of 9", ""]
    assert shown_by(shell, monkeypatch, [20, 20.5]) == []
