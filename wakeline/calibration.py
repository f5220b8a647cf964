"""Fitting a scenario to its records, and testing it on years that the fit did not see."""

from collections.abc import Iterable
from pathlib import Path

from abm.basics.progress import Progress, silent
from abm.files.output import check_folder, new_folder, write_table
from experiments.calibration import estimation
from experiments.calibration import hindcast as hindcasting
from experiments.calibration.fitted_file import check_target
from experiments.calibration.hindcast import Hindcast
from experiments.calibration.result import Fit
from experiments.validation.records import provenance, to_json
from wakeline.api import ScenarioLike, as_scenario

HINDCAST_FORMAT_VERSION = 1


def fit(
    scenario: ScenarioLike,
    *,
    from_year: int | None = None,
    until: int | None = None,
    free: Iterable[str] = (),
    fix: Iterable[str] = (),
    trips_per_boat: float | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Fit:
    """Estimate the spread from the years of invasion, and the choice from any counts of trips.

    It fits the [spread] coefficients that the scenario names, with those in `free` and without those in `fix`.
    The result has `parameters()` and the fitted `scenario`, which `out` also saves as a TOML file.
    """
    scenario = estimation.with_requests(as_scenario(scenario), free, fix, trips_per_boat)
    if out is not None:
        check_target(scenario, Path(out))
    found = estimation.fit(scenario, from_year, until, progress=progress)
    if out is not None:
        found.save(out)
    return found


def hindcast(
    scenario: ScenarioLike,
    cut: int,
    until: int | None = None,
    *,
    from_year: int | None = None,
    free: Iterable[str] = (),
    fix: Iterable[str] = (),
    top: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Hindcast:
    """Fit on the ten years up to `cut`, forecast to `until`, and score the forecast beside two simple baselines.

    The result has `scores()`, `lakes()`, `years()` and `calibration()`. `out` names a folder for them and a plot.
    """
    scenario = estimation.with_requests(as_scenario(scenario), free, fix, None)
    if out is not None:
        check_folder(Path(out))
    tested = hindcasting.hindcast(
        scenario, cut, until, from_year, top=top, replicates=replicates, seed=seed, progress=progress
    )
    if out is not None:
        from figures.calibration import hindcast_figure  # importing matplotlib takes a while
        from figures.style import save_figure

        record = {"format_version": HINDCAST_FORMAT_VERSION, "seed": seed, **tested.to_dict(), **provenance(scenario)}
        with new_folder(Path(out)) as folder:
            (folder / "hindcast.json").write_text(to_json(record, indent=1) + "\n", encoding="utf-8")
            write_table(tested.lakes(), folder / "hindcast-lakes.csv")
            write_table(tested.years(), folder / "hindcast-years.csv")
            save_figure(hindcast_figure(tested), folder / "calibration.png")
    return tested
