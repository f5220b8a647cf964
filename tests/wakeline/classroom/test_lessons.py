"""Each lesson runs, and the model bears out what its answers say in words."""

import ast
import runpy
from pathlib import Path

import pytest

import wakeline

LESSONS = sorted((Path(__file__).parents[3] / "lessons").glob("*.py"))


@pytest.fixture
def run_lesson(capsys):
    def run(number):
        names = runpy.run_path(str(LESSONS[number - 1]), run_name="__main__")
        printed = " ".join(capsys.readouterr().out.split())
        assert printed.count("Question ") == 4
        assert "$-" not in printed, "a 'gain' or a 'fall' has the wrong sign"
        return type("Lesson", (), names), printed

    return run


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_uses_only_the_public_api(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    imported = {alias.name for node in nodes if isinstance(node, ast.Import | ast.ImportFrom) for alias in node.names}
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "wakeline"}
    assert imported <= {"math", "wakeline"}
    assert used <= set(wakeline.__all__)


def test_closing_a_lake_moves_the_risk(run_lesson):
    lesson, printed = run_lesson(1)
    source, middle, jewel = range(3)
    assert list(lesson.scenario.lakes["name"]) == ["Source", "Middle", "Jewel"]
    assert lesson.scenario.homes.argmax() == jewel
    assert min(lesson.extra_trips[source], lesson.extra_trips[jewel], -lesson.extra_trips.sum()) > 0
    assert "It rises from 34% to 43%" in printed
    assert "Middle's risk falls from 36% to 7%" in printed
    assert lesson.source_closed.invaded[-1, jewel] < lesson.risk_open[jewel]
    assert max(lesson.middle_closed.welfare, lesson.source_closed.welfare) < lesson.all_open.welfare
    assert lesson.all_open.welfare < lesson.source_priced.welfare
    assert lesson.wary.trips[0, source] < lesson.all_open.trips[0, source]
    assert lesson.wary.invaded[-1, jewel] < lesson.risk_open[jewel]

    your_turn = wakeline.solve_exactly(lesson.scenario, wakeline.Schedule.of(lesson.scenario, {"03": wakeline.CLOSED}))
    assert your_turn.invaded[-1, middle] > lesson.risk_open[middle]


def test_the_average_picks_the_wrong_policy(run_lesson):
    lesson, printed = run_lesson(2)
    assert "they lose $216" in printed
    assert "the true gain is $490" in printed
    assert "Jewel's risk at 19%. It is really 34%" in printed
    assert lesson.gain.low > 0
    assert lesson.gain.mean == pytest.approx(lesson.true_gain, abs=4 * lesson.gain.se)
    assert lesson.steady < lesson.uneven
    # The lesson's own hazard is the model's: a closed lake has no arrivals.
    closed = wakeline.forecast(lesson.scenario, wakeline.Schedule.of(lesson.scenario, wakeline.CLOSED))
    assert closed.invaded[0, -1] == pytest.approx(lesson.hazard(0))

    paper = wakeline.load("paper-low")
    your_turn = wakeline.Schedule.of(paper, {"B": wakeline.CLOSED})
    forecast, truth = (
        f(paper, your_turn).welfare - f(paper).welfare for f in (wakeline.forecast, wakeline.solve_exactly)
    )
    assert (round(forecast), round(truth)) == (248, -111)


def test_your_own_boaters_do_what_the_lesson_says(run_lesson):
    lesson, _ = run_lesson(3)
    exact_ordinary = wakeline.solve_exactly(lesson.scenario).invaded[-1].sum() - lesson.at_start
    assert lesson.ordinary == pytest.approx(exact_ordinary, abs=2 * lesson.ordinary_margin)
    assert lesson.careful == pytest.approx(lesson.exact, abs=2 * lesson.careful_margin)
    assert lesson.loyal == 0
    assert exact_ordinary / 2 < lesson.exact < exact_ordinary, "washing half the time does not halve invasions"
    assert lesson.ordinary / 2 < lesson.careful

    class YourTurn(wakeline.Boater):
        def choose(self):
            return None if self.lake and self.lake.invaded else super().choose()

    assert lesson.new_invasions(YourTurn)[0] == 0
