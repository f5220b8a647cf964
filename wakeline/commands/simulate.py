"""`wakeline simulate`: one policy on one engine."""

import warnings
from typing import TYPE_CHECKING, Annotated

import typer

from abm.basics.errors import InputError, InputWarning, suggestion
from abm.basics.wording import ENGINE_NAMES
from wakeline.commands import options as opt
from wakeline.commands.console import (
    introduce,
    print_json,
    print_table,
    progress_display,
    say,
    say_wrapped,
)

if TYPE_CHECKING:
    from abm.replicates.simulation import Simulation
    from policy.forecast.expected import Forecast

ENGINES = ("expected", "exact", "agents", "fast")


def simulate(
    context: typer.Context,
    scenario: opt.ScenarioName,
    fees: opt.FeeFile = None,
    policy: opt.PolicyName = None,
    engine: Annotated[
        str | None,
        typer.Option(metavar="E", help=f"{', '.join(ENGINES)}. By default the agents, if they take about a minute."),
    ] = None,
    replicates: opt.Replicates = None,
    precision: opt.Precision = None,
    seed: opt.Seed = 0,
    workers: opt.WorkerCount = None,
    scheduler: opt.Scheduler = None,
    boater: opt.BoaterName = None,
    model: opt.ModelName = None,
    sample: opt.Sample = None,
    like_for_like: opt.LikeForLike = False,
    draw_parameters: opt.DrawParameters = False,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Run one policy, or no fee, on one engine."""
    from abm.replicates.engine_choice import check_run
    from wakeline import api

    if engine not in (None, *ENGINES):
        raise InputError(f"Unknown engine '{engine}'. {suggestion(str(engine), ENGINES)}")
    check_run(None, replicates, seed)
    opened, given = opt.open_scenario(scenario, changes, rival), opt.one_policy(fees, policy)
    if engine in ("expected", "exact"):
        if (boater, model, sample) != (None, None, None):
            raise InputError(f"--boater, --model and --sample need the agents, and not --engine {engine}.")
        if draw_parameters:
            warnings.warn(f"--draw-parameters has no effect with --engine {engine}.", InputWarning, 1)
        if like_for_like:
            raise InputError(f"--like-for-like needs the engine agents or fast, and not {engine}.")
        means = api.forecast(opened, given) if engine == "expected" else api.solve_exactly(opened, given)
        _show_means(means, engine, seed, as_json)
        return
    with opt.open_workers(workers, scheduler) as pool, progress_display() as progress:
        result = api.simulate(
            opened,
            given,
            engine=engine,
            replicates=replicates,
            precision=precision,
            seed=seed,
            workers=pool,
            boater=boater,
            model=model,
            sample=sample,
            like_for_like=opt.scenario_to_match(context.params),
            draw_parameters=draw_parameters,
            progress=progress,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        _print_simulation(result)


def _show_means(means: "Forecast", engine: str, seed: int, as_json: bool) -> None:
    from abm.basics.wording import dollars

    if as_json:
        about = {"engine": engine, "seed": seed, "replicates": None, "lakes": means.scenario.lake_ids}
        by_lake = {"invaded": means.invaded.tolist(), "trips": means.trips.tolist()}
        totals = {"welfare": means.welfare, "lakes_invaded": means.invaded[-1].sum()}
        certain = {key: {"mean": value, "se": 0.0, "low": value, "high": value} for key, value in totals.items()}
        print_json(about | certain | by_lake)
        return
    introduce(means.scenario)
    seasons = enumerate(zip(means.trips.sum(axis=1), means.invaded.sum(axis=1), strict=True), 1)
    rows = [[str(season), f"{trips:,.1f}", f"{invaded:,.2f}"] for season, (trips, invaded) in seasons]
    print_table(["Season", "Trips", "Lakes invaded"], rows)
    say(f"{'Forecast' if engine == 'expected' else 'Exact mean'} welfare: {dollars(means.welfare)}.")


def _print_simulation(result: "Simulation") -> None:
    from abm.basics.wording import counted
    from abm.replicates.estimates import with_margin

    introduce(result.scenario)
    say(f"Ran {counted(result.replicates, 'replicate')} on {ENGINE_NAMES[result.engine]}, with seed {result.seed}.")
    if result.sample:
        say(f"{counted(result.sample, 'agent')} stood for all the boats, and every figure is for them all.")
    for match in result.matches:
        say_wrapped(str(match))
    rows = [
        [str(row.season), f"{row.trips:,.1f}", f"{row.lakes_invaded:,.2f}", f"{row.p05:,} to {row.p95:,}"]
        for row in result.seasons().itertuples()
    ]
    print_table(["Season", "Trips", "Lakes invaded", "5-95% of replicates"], rows)
    say(f"Mean welfare, with its 95% margin: {with_margin(result.welfare)}.")
