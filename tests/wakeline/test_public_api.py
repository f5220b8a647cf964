"""Programs keep working: nothing promised goes, and no name, argument or flag appears by accident."""

import pytest

from tests.wakeline.public_api import offered, promised
from tests.wakeline.public_cases import CASES, write_inputs
from tests.wakeline.public_results import result_lines


def test_nothing_promised_is_gone():
    assert sorted(promised() - offered()) == []


def test_every_addition_is_deliberate():
    assert sorted(offered() - promised()) == [], "List it with: python -m tests.wakeline.public_api"


@pytest.mark.parametrize("case", CASES)
def test_results_keep_their_attributes_columns_keys_and_files(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inputs()
    lines = promised(f"{case}: ")
    assert lines, f"Pin this case with: python -m tests.wakeline.public_results {case}"
    gone = sorted(lines - result_lines(case, lines))
    assert not gone, "Gone:\n" + "\n".join(gone)


def test_every_promised_result_has_its_case():
    assert {line.partition(": ")[0] for line in promised("") - promised()} == set(CASES)
