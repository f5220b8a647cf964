"""What a run is given: settings, tables, fleets, rivals, the lake graph and fees."""

from abm.scenario.scenario import Scenario as Scenario
