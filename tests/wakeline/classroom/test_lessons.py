"""Each lesson runs as a notebook does, shows its pictures, and bears out the answers on the teacher's page."""

import ast
import re
from pathlib import Path
from types import SimpleNamespace

import ipywidgets
import nbformat
import pytest
from IPython.core.formatters import DisplayFormatter

import wakeline
from wakeline.classroom.notebooks import SOURCES, TEACHERS_PAGE, cells, teachers_part


@pytest.fixture
def run_lesson(capsys, tmp_path, monkeypatch):
    """Runs a lesson's cells and solution. Gives its names, and a check that words are both printed and on the page."""
    monkeypatch.chdir(tmp_path)

    def run(number):
        lesson, names, shown = cells(SOURCES[number - 1]), {"__name__": "__main__"}, []
        for kind, text in lesson:
            if kind in ("code", "solution"):
                body = ast.parse(text).body
                last = body.pop().value if isinstance(body[-1], ast.Expr) else ast.parse("None", mode="eval").body
                exec(compile(ast.Module(body, []), kind, "exec"), names)
                if (value := eval(compile(ast.Expression(last), kind, "eval"), names)) is not None:
                    shown.append(DisplayFormatter().format(value)[0])
        assert any("image/png" in output for output in shown)
        for output in shown:
            assert "image/png" in output or "text/html" in output
            assert len(output["text/plain"]) < 2000
        printed, page = capsys.readouterr().out, " ".join(teachers_part(lesson).split())

        def answers(*phrases):
            for phrase in phrases:
                assert phrase in printed
                assert phrase in page

        return SimpleNamespace(**names), answers

    return run


def test_the_command_writes_notebooks_without_answers_and_keeps_a_students_work(cli, tmp_path):
    assert cli("lessons --out class").status == 0
    page, written = (tmp_path / "class" / TEACHERS_PAGE).read_text("utf-8"), sorted(tmp_path.glob("class/*.ipynb"))
    assert [path.stem for path in written] == [source.stem for source in SOURCES]
    for heading in ("## Lesson", "**Aims.**", "**Timing.**", "**Answers.**", "**Exercise.**", "```python"):
        assert page.count(heading) == len(SOURCES)
    for path in written:
        book = nbformat.read(path, as_version=4)
        nbformat.validate(book)
        text = "\n".join(cell.source for cell in book.cells)
        assert text.count("## Question") == 4
        assert "**Answers" not in text
        assert book.cells[-1].source == "# Your turn"
        assert not any("$" in cell.source for cell in book.cells if cell.cell_type == "markdown"), (
            "Jupyter reads it as maths"
        )

    written[0].write_text("my work")
    assert "earlier-1" in cli("lessons --out class").out
    assert (tmp_path / "class/earlier-1" / written[0].name).read_text() == "my work"


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
def test_a_lesson_uses_only_the_public_api(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    imported = {alias.name for node in nodes if isinstance(node, ast.Import | ast.ImportFrom) for alias in node.names}
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "wakeline"}
    assert imported <= {"math", "numpy", "pandas", "wakeline", "plots"}
    assert used <= set(wakeline.__all__)


def test_closing_a_lake_moves_the_risk(run_lesson):
    lesson, answers = run_lesson(1)
    source, middle, jewel = range(3)
    answers("from 34% to 43%", "from 36% to 7%", "The best fee is 30")
    risk = lesson.all_open.invaded[-1]
    assert lesson.scenario.homes.argmax() == jewel
    assert min(lesson.extra_trips[source], lesson.extra_trips[jewel], -lesson.extra_trips.sum()) > 0
    assert lesson.source_closed.invaded[-1, jewel] < risk[jewel]
    assert lesson.source_closed.welfare < lesson.all_open.welfare < lesson.source_priced.welfare
    assert lesson.wary.trips[0, source] < lesson.all_open.trips[0, source]
    assert lesson.wary.invaded[-1, jewel] < risk[jewel]
    assert lesson.jewel_closed.invaded[-1, middle] > risk[middle]


def test_the_average_picks_the_wrong_policy(run_lesson):
    lesson, answers = run_lesson(2)
    answers("gain is -216", "gain is +490", "forecast at 19%, and is really 34%", "gain is +248", "gain is -111")
    gain = lesson.comparison.policies["fees"].gain
    assert gain.low > 0
    assert gain.mean == pytest.approx(lesson.true_gain, abs=4 * gain.se)
    assert (lesson.comparison.policies["fees"].gains < 0).mean() > 0.5
    assert lesson.steady < lesson.uneven
    # The lesson's own hazard is the model's: a closed lake has no arrivals.
    closed = wakeline.forecast(lesson.scenario, wakeline.Schedule.of(lesson.scenario, wakeline.CLOSED))
    assert closed.invaded[0, -1] == pytest.approx(lesson.hazard(0))


@pytest.mark.slow
def test_your_own_boaters_do_what_the_lesson_says(run_lesson):
    lesson, _ = run_lesson(3)
    for run, exact in ((lesson.ordinary, lesson.exact_ordinary), (lesson.careful, lesson.exact_careful)):
        assert run.lakes_invaded.mean - lesson.at_start == pytest.approx(exact, abs=4 * run.lakes_invaded.se)
    assert lesson.loyal.lakes_invaded.mean == lesson.resting.lakes_invaded.mean == lesson.at_start
    hardy = lesson.scenario.with_values({"spread.survival_days": 3})
    rested = wakeline.simulate(hardy, boater=lesson.RestingBoater, engine="agents", replicates=20, workers=1)
    assert rested.lakes_invaded.mean > lesson.at_start
    assert round(lesson.exact_ordinary) == 1
    assert lesson.exact_ordinary / 2 < lesson.exact_careful < lesson.exact_ordinary


@pytest.mark.slow
def test_the_fit_finds_the_planted_weight_and_misses_a_change(run_lesson):
    lesson, _ = run_lesson(4)
    whole, early = (fit.parameters().loc["spread.pressure_weight"] for fit in (lesson.fitted, lesson.early))
    assert whole.low < lesson.TRUE_WEIGHT < whole.high < 0.1
    assert early.high / early.low > whole.high / whole.low
    assert min(lesson.tested.auc, lesson.surprised.auc) > 0.7
    assert lesson.tested.observed_new == pytest.approx(
        lesson.tested.predicted_new, abs=3 * lesson.tested.predicted_new**0.5
    )
    assert lesson.surprised.observed_new < lesson.surprised.predicted_new / 2


@pytest.mark.slow
def test_the_rivals_look_alike_and_advise_differently(run_lesson):
    lesson, _ = run_lesson(5)
    boats, drift = (result.count_quantiles([0.05, 0.95])[:, -1] for result in lesson.futures.values())
    assert abs(boats - drift).max() <= 3
    table = lesson.table
    assert table.loc["for boats", "drift"] < 0 < table.loc["for drift", "boats"] < table.loc["for boats", "boats"] / 2
    assert table["weighted"].idxmax() == "robust"
    assert table.loc["no loss"].min() >= 0
    assert lesson.plans["robust"].fees.max() < lesson.plans["for boats"].fees.max()
    assert lesson.value_of_knowing > 0
    assert 0 < lesson.tipping_weight < 1


@pytest.mark.filterwarnings("ignore:.*ComponentsView")  # Solara's complaint about a hook in Mesa 3.3
def test_the_lines_for_mesas_own_page_draw_the_lakes_and_the_plot():
    import solara

    manual = (Path(__file__).parents[3] / "docs/teaching.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(from mesa.*?)```", manual, re.DOTALL)[1], names := {})
    _, rendered = solara.render(solara.AppLayout(children=[names["page"]]), handle_error=False)
    assert len(rendered.find(ipywidgets.Image).widgets) == 2
    rendered.close()
