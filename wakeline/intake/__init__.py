"""From an agency's lake list, infested-waters list and census counts to a scenario."""

from wakeline.intake.build import new_scenario
from wakeline.intake.report import ImportReport

__all__ = ["ImportReport", "new_scenario"]
