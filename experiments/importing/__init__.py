"""From an agency's lake list, infested-waters list and census counts to a scenario."""

from experiments.importing.build import new_scenario
from experiments.importing.report import ImportReport

__all__ = ["ImportReport", "new_scenario"]
