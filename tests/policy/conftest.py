import pytest


@pytest.fixture
def as_if_large(monkeypatch):
    """Searches behave as they do on a state, where they can afford only one start."""
    monkeypatch.setattr("policy.optimizers.objectives.pass_seconds", lambda scenario: 1.0)


@pytest.fixture
def short_searches(monkeypatch):
    """Every search has one start, and simulated trials are few and small. A result can only be worse for it."""
    monkeypatch.setattr("policy.optimizers.objectives.EXPLORE_SECONDS", 0.0)
    monkeypatch.setattr("policy.optimizers.simulated_search.TRIAL_SECONDS", 0.03)
    monkeypatch.setattr("policy.optimizers.simulated_search.SEARCH_SECONDS", 0.5)
