import pytest


@pytest.fixture
def as_if_large(monkeypatch):
    """Searches behave as they do on a state, where they can afford only one start."""
    monkeypatch.setattr("policy.optimizers.objectives.pass_seconds", lambda scenario: 1.0)
