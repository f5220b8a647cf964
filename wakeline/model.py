"""The Mesa model, taking scenarios, policies and boaters by name as the rest of the API does."""

from typing import Any

from abm import model
from abm.agents import Boater
from abm.basics.errors import InputError
from abm.replicates.user_classes import as_boater
from abm.scenario.memory import warn_if_used
from policy.request import PolicyLike, settle_one
from wakeline.api import ScenarioLike, as_scenario


class LakeModel(model.LakeModel):
    """Boaters on a network of lakes. One step is one day. Without a `seed` or an `rng`, every model has new luck."""

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        fees: PolicyLike = None,
        *,
        seed: int | None = None,
        replicate: int = 0,
        boater: str | type[Boater] = Boater,
        sample: int | None = None,
        rng: Any = None,
    ) -> None:
        if scenario is None:  # SolaraViz refuses to show a model with a required argument that it was not given
            raise InputError('LakeModel needs a scenario. In SolaraViz, add model_params={"scenario": ...} for Reset.')
        scenario, policy = settle_one(as_scenario(scenario), fees)
        rule = policy.rule
        warn_if_used(rule)
        super().__init__(
            scenario, rule, seed=seed, replicate=replicate, boater=as_boater(boater), sample=sample, rng=rng
        )
