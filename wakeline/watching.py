"""`wakeline.watch` and `plots.replay`: the Mesa boaters, day by day."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.basics.progress import Progress, silent
from abm.files.inputs import protecting_inputs
from abm.replicates.engine_choice import check_run
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import same_schedule
from experiments.validation.comparison import Comparison
from figures.replay.futures import Stage, check_futures, replay_comparison, replay_scenario
from figures.replay.replay import Replay, check_replay_file
from policy.request import Policies, PolicyLike, Request, default_policies
from wakeline.api import ScenarioLike, as_scenario

if TYPE_CHECKING:
    from abm.agents import Boater
    from abm.model import LakeModel


@protecting_inputs()
def watch(
    scenario: ScenarioLike = "demo",
    policies: Policies | PolicyLike = None,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    futures: int | None = None,
    boater: "str | type[Boater] | None" = None,
    model: "str | type[LakeModel] | None" = None,
    sample: int | None = None,
    workers: Any = None,
    progress: Progress = silent,
) -> Replay:
    """Record the Mesa boaters with no fee and with `policies`, on the same luck. A notebook plays the result.

    The default policy is `paper`, or `horizon` where that sets no fee. The first future is that of `LakeModel` with
    `seed`, or else a typical one. `futures` is how many to record, by default as many as are quick.
    `out` names a file to write: .html, .gif or .mp4.
    """
    # Policies are found with seed 0, so that they are the same whichever future is watched.
    options = RunOptions.among(locals(), seed=0)
    check_run(None, None, seed or 0)
    scenario = as_scenario(scenario)
    check_futures(futures)
    if out is not None:
        out = check_replay_file(out)
        if out.suffix.lower() in (".gif", ".mp4"):
            futures = futures or 1  # a film shows no other
    recorded = replay_scenario(_stage(scenario, policies, options), None if seed is None else int(seed), futures)
    if out is not None:
        progress(f"Writing {out.name}", 0, None)
        recorded.save(out)
    return recorded


def replay(results: Comparison | ScenarioLike, policy: Any = None, **options: Any) -> Replay:
    """The boats of a comparison's most typical replicate, with no fee and with a policy, by default the advised one.

    `replicate=` chooses another, and `futures=` says how many to record. For a scenario this is `wakeline.watch`.
    """
    if isinstance(results, Comparison):
        return replay_comparison(results, policy, **options)
    return watch(results, policy, **options)


def _stage(scenario: Scenario, policies: Policies | PolicyLike, options: RunOptions) -> Stage:
    if policies is None and "paper" in default_policies(scenario):
        stage = Stage.of(Request.settle(scenario, "paper", options))
        if not same_schedule(stage.rules["paper"], stage.rules["none"]):
            return stage
    return Stage.of(Request.settle(scenario, "horizon" if policies is None else policies, options))
