"""Boaters, invasive species and ramp fees: optimize a policy, then test it on agents.

The names here are the public API. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wakeline.shadowing import refuse_shadows

if TYPE_CHECKING:
    from abm.agents import Boater as Boater
    from abm.agents import Lake as Lake
    from abm.basics.errors import InputError as InputError
    from abm.basics.errors import InputWarning as InputWarning
    from abm.scenario import Scenario as Scenario
    from abm.scenario.fees import CLOSED as CLOSED
    from abm.scenario.fees import Charges as Charges
    from abm.scenario.fees import Schedule as Schedule
    from abm.scenario.scenario_file import save_scenario as save_scenario
    from experiments.examples import load as load
    from experiments.examples.region import made_up_region as made_up_region
    from experiments.validation.records import load_results as load_results
    from policy.optimizers.limits import Limits as Limits
    from wakeline.api import explain_fees as explain_fees
    from wakeline.api import forecast as forecast
    from wakeline.api import optimize as optimize
    from wakeline.api import read_fees as read_fees
    from wakeline.api import realize as realize
    from wakeline.api import run as run
    from wakeline.api import simulate as simulate
    from wakeline.api import solve_exactly as solve_exactly
    from wakeline.api import validate as validate
    from wakeline.api import who_pays as who_pays
    from wakeline.api import write_fees as write_fees
    from wakeline.calibration import fit as fit
    from wakeline.calibration import hindcast as hindcast
    from wakeline.intake import new_scenario as new_scenario
    from wakeline.model import LakeModel as LakeModel
    from wakeline.planning import plan as plan
    from wakeline.saving import save_results as save_results
    from wakeline.studies import sensitivity as sensitivity
    from wakeline.studies import sweep as sweep
    from wakeline.watching import watch as watch

_MODULES = {
    "abm.agents": ("Boater", "Lake"),
    "abm.basics.errors": ("InputError", "InputWarning"),
    "abm.scenario.fees": ("CLOSED", "Charges", "Schedule"),
    "abm.scenario.scenario_file": ("save_scenario",),
    "wakeline.model": ("LakeModel",),
    "abm.scenario": ("Scenario",),
    "experiments.examples": ("load",),
    "experiments.examples.region": ("made_up_region",),
    "wakeline.intake": ("new_scenario",),
    "experiments.validation.records": ("load_results",),
    "policy.optimizers.limits": ("Limits",),
    "wakeline.api": (
        *("forecast", "solve_exactly", "simulate", "realize", "optimize", "validate", "run"),
        *("explain_fees", "who_pays", "read_fees", "write_fees"),
    ),
    "wakeline.calibration": ("fit", "hindcast"),
    "wakeline.planning": ("plan",),
    "wakeline.saving": ("save_results",),
    "wakeline.studies": ("sweep", "sensitivity"),
    "wakeline.watching": ("watch",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)
refuse_shadows()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("wakeline")
    if name not in _HOMES:
        raise AttributeError(f"module 'wakeline' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
