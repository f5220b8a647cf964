"""Fitting a scenario to its records, and testing it on years that the fit did not see."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from abm.basics.errors import InputError, InputWarning
from abm.basics.progress import Progress, silent
from abm.files.inputs import note_inputs, protecting_inputs
from abm.files.output import check_folder, new_folder, warning_on_failure, write_table
from abm.replicates.options import RunOptions
from experiments.calibration import estimation
from experiments.calibration import hindcast as hindcasting
from experiments.calibration.hindcast import YEARS_AHEAD, Hindcast, RollingHindcast
from experiments.calibration.keys import with_requests
from experiments.calibration.record import History, check_years
from experiments.calibration.remarks import Alert
from experiments.calibration.result import Fit, check_target
from experiments.validation.records import provenance, to_json
from wakeline.api import ScenarioLike, as_scenario
from wakeline.arguments import argument

HINDCAST_FORMAT_VERSION = 1


@protecting_inputs()
def fit(
    scenario: ScenarioLike,
    *,
    from_year: int | None = None,
    until: int | None = None,
    free: Iterable[str] = (),
    fix: Iterable[str] = (),
    trips_per_boat: float | None = None,
    cuts: Sequence[int] | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Fit:
    """Estimate the spread from the years of invasion, and the choice from any counts of trips and moves.

    It fits the coefficients that the scenario names, with those in `free` and without those in `fix`, under each
    rival. The result has `parameters()`, `rivals` and the fitted `scenario`, which `out` also saves as a TOML file.
    That carries a track record of hindcasts from the years in `cuts`: by default up to three, and none for `[]`.
    """
    scenario = with_requests(as_scenario(scenario), free, fix, trips_per_boat)
    note_inputs(*scenario.inputs.files)
    check_years(from_year, until, cuts or ())
    hindcasting.check_cuts(scenario, cuts or (), until)
    if out is not None:
        check_target(Path(out))
    fitted = estimation.fit(scenario, from_year, until, progress=progress)
    _warn(_alerts(fitted, "until"))
    fitted = hindcasting.with_track_record(fitted, scenario, cuts, from_year, progress)
    if out is not None:
        fitted.save(out)
    return fitted


@protecting_inputs()
def hindcast(
    scenario: ScenarioLike,
    cut: int | Sequence[int],
    until: int | None = None,
    *,
    from_year: int | None = None,
    years: int | None = None,
    free: Iterable[str] = (),
    fix: Iterable[str] = (),
    top: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Any:
    """Fit up to the year `cut`, forecast to `until` or for some `years`, and score that beside two simple baselines.

    The result has `scores()`, `lakes()`, `years()` and `calibration()`. `out` names a folder for them and a plot.
    With a list of cuts, each looks five years ahead by default, and the result also has each one's `hindcasts`.
    """
    scenario = with_requests(as_scenario(scenario), free, fix, None)
    options = RunOptions("fast", replicates, seed=seed, workers=1, progress=progress)
    rolling = isinstance(cut, Iterable)
    cuts: list[Any] = list(cut) if isinstance(cut, Iterable) else [cut]
    if not cuts:
        raise InputError("A hindcast needs a cut. Give a year, such as 2015.")
    check_years(from_year, until, cuts)
    hindcasting.check_cuts(scenario, cuts, until)
    for name, number in {"years": years, "top": top}.items():
        if number is not None and number < 1:
            raise InputError(f"{name} is {number}. Give 1 or more.")
    note_inputs(*scenario.inputs.files)
    if out is not None:
        check_folder(Path(out))
    if rolling:
        years = years or YEARS_AHEAD
    last = until or int(History.of(scenario).dated.max(initial=0))
    ends = {year: min(year + years, last) if years else until for year in sorted(cuts)}
    by_cut = [hindcasting.hindcast(scenario, year, end, from_year, options, top=top) for year, end in ends.items()]
    _warn(alert for tested in by_cut for alert in (*_alerts(tested.fit, "cut"), *_alerts(tested, "until")))
    tested: Hindcast | RollingHindcast = RollingHindcast(by_cut) if rolling else by_cut[0]
    if out is not None:
        record = {"format_version": HINDCAST_FORMAT_VERSION, "seed": seed, **tested.to_dict(), **provenance(scenario)}
        with new_folder(Path(out)) as folder:
            (folder / "hindcast.json").write_text(to_json(record, indent=1) + "\n", encoding="utf-8")
            write_table(tested.lakes(), folder / "hindcast-lakes.csv")
            write_table(tested.years(), folder / "hindcast-years.csv")
        with warning_on_failure("The plot could not be made"):
            from figures.calibration import hindcast_figure  # importing matplotlib takes a while
            from figures.style import save_figure

            with new_folder(Path(out)) as folder:
                save_figure(hindcast_figure(tested), folder / "calibration.png")
    return tested


def _alerts(result: Fit | Hindcast, last_year: str) -> list[str]:
    """Its alerts. One that gives a year to stop at also shows how, with the argument named `last_year`."""
    stops = {str(remark): remark.figures["stop"] for remark in result.remarks if remark.kind is Alert.THIN_END}
    return [f"{alert} Use {argument(last_year, stops[alert])}." if alert in stops else alert for alert in result.alerts]


def _warn(alerts: Iterable[str]) -> None:
    for alert in dict.fromkeys(alerts):
        warnings.warn(alert, InputWarning, 4)
