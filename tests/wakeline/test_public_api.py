"""Programs keep working: no promised name, argument or flag goes, and none appears by accident."""

from tests.wakeline.public_api import offered, promised


def test_nothing_promised_is_gone():
    assert sorted(promised() - offered()) == []


def test_every_addition_is_deliberate():
    assert sorted(offered() - promised()) == [], "List it with: python -m tests.wakeline.public_api"
