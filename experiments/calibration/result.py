"""What a fit found, how a scenario stores it, and the fitted file."""

import textwrap
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import tomlkit

from abm.basics.arrays import Floats
from abm.basics.display import Displayed, Summary
from abm.basics.errors import InputError
from abm.files.inputs import note_inputs, protecting_inputs
from abm.files.output import check_file, check_folder, new_file
from abm.scenario import Scenario
from abm.scenario.fit_settings import FitResult, Window
from abm.scenario.fit_sources import seen_from
from abm.scenario.scenario_file import save_scenario, sources_of_fit, table_files
from abm.scenario.settings import by_dotted_key
from abm.scenario.uncertainty import standing
from experiments.calibration.keys import short
from experiments.calibration.remarks import Alert, Note, Remark

FORMAT_VERSION = 1
STORE_COMMENT = "The rest is for drawing parameters, reports and hindcasts. Change values above, not here."


class Parameter(NamedTuple):
    """An estimate and its 95% interval. An open end is infinite; both are NaN if the key is confounded."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """It describes the scenario's top-level keys. `rivals` has a fit of the same kind for each rival."""

    scenario: Scenario  # with the estimates in place
    estimates: dict[str, Parameter]
    reasons_held: dict[str, Remark]  # why each key that might have been fitted was not
    confounded: list[list[str]]
    link_km_tried: dict[float, float]  # the log-likelihood at each distance, best first
    years: range
    invasions: int
    unexplained: list[str]  # lakes whose invasion the model gives no chance
    log_likelihood: float
    converged: bool
    remarks: list[Remark]
    pressure_shares: dict[str, float]  # by pathway, where lakes were invaded
    held_out_log_score: float | None = None
    rivals: dict[str, "Fit"] = field(default_factory=dict)

    @property
    def held(self) -> dict[str, str]:
        return {key: str(reason) for key, reason in self.reasons_held.items()}

    @property
    def notes(self) -> list[str]:
        return [str(remark) for remark in self.remarks if isinstance(remark.kind, Note)]

    @property
    def alerts(self) -> list[str]:
        """The reasons not to rely on this fit or a rival's."""
        remarks = [remark for fit in (self, *self.rivals.values()) for remark in fit.remarks]
        return list(dict.fromkeys(str(remark) for remark in remarks if isinstance(remark.kind, Alert)))

    @property
    def track_record(self) -> tuple[Window, ...]:
        return self._result.track_record

    def parameters(self) -> pd.DataFrame:
        """A row for each fitted key, such as "spread.pressure_weight": its estimate and 95% interval."""
        return pd.DataFrame(self.estimates.values(), pd.Index(self.estimates, name="key"), Parameter._fields)

    def distances(self) -> pd.DataFrame:
        """With a moves table, a row for each band of distance: its share of the moves, observed and fitted."""
        return pd.DataFrame(map(dict, self._result.distances), columns=["up_to_km", "observed", "fitted"])

    @protecting_inputs()
    def save(self, path: str | Path, options: Sequence[str] = ()) -> None:
        """Write the fitted scenario as a TOML file that runs from where it is.

        If its tables change, it gives the command that refits it, with these `options` of `wakeline fit`.
        """
        note_inputs(*self.scenario.inputs.files)
        check_target(path := Path(path))
        values = _with_tables_seen_from(path, self.scenario)
        stored = {"fit": {"result": values["fit"].pop("result")}}
        if sources := sources_of_fit(self.scenario, options):
            named = [path.parent / name for name in values["tables"].values()]
            stored["fit"]["sources"] = sources.as_section(path, named)
        stored["rivals"] = {
            name: {"fit": rival.pop("fit")} for name, rival in values.get("rivals", {}).items() if "fit" in rival
        }
        comments = dict.fromkeys(self._result.keys, "fitted") | _comments(self.estimates, "")
        for name, rival in self.rivals.items():
            comments |= _comments(rival.estimates, f"rivals.{name}.changes.")
        comments |= dict.fromkeys(self.scenario.settings.assumed, "assumed")
        heading = f"Fitted to the invasions of {self.years[0]} to {self.years[-1]}." if self.years else "Fitted."
        above, below = (tomlkit.dumps(_as_toml(part, "", comments)) for part in (values, stored))
        with new_file(path) as scratch:
            scratch.write_text(f"# {heading} Intervals are 95%.\n{above}\n# {STORE_COMMENT}\n\n{below}", "utf-8")

    def to_dict(self) -> dict[str, Any]:
        weights = self.scenario.rival_weights
        return {
            "parameters": {short(key): value._asdict() for key, value in self.estimates.items()},
            "held": {short(key): why for key, why in self.held.items()},
            "confounded": [list(map(short, group)) for group in self.confounded],
            "link_km": self.scenario.settings.spread.link_km,
            "link_km_tried": [{"km": km, "log_likelihood": score} for km, score in self.link_km_tried.items()],
            "from": self.years[0] if self.years else None,
            "until": self.years[-1] if self.years else None,
            "invasions": self.invasions,
            "unexplained": self.unexplained,
            "log_likelihood": self.log_likelihood,
            "held_out_log_score": self.held_out_log_score,
            "converged": self.converged,
            "pressure_shares": self.pressure_shares,
            "distances": self.distances().to_dict("records"),
            "track_record": [window.model_dump() | {"held": window.held} for window in self.track_record],
            "rivals": {name: {"weight": weights[name], **rival.to_dict()} for name, rival in self.rivals.items()},
            "assumed": self.scenario.settings.assumed,
            "notes": self.notes,
            "alerts": self.alerts,
        }

    @property
    def _result(self) -> FitResult:
        return _result_of(self.scenario)

    def _summary(self) -> Summary:
        record = f"From {self.invasions:,} invasions, {self.years[0]} to {self.years[-1]}. " if self.years else ""
        facts = [f"{record}Intervals are 95%."]
        facts += [f"Rival {name} has weight {weight:.2f}." for name, weight in self.scenario.rival_weights.items()]
        return Summary(f"Fit of {self.scenario.name}", facts, self.parameters().reset_index().to_dict("records"))


def rounded(value: float) -> float:
    return float(f"{value:.6g}")


def interval_in_words(value: Parameter) -> str:
    if pd.isna(value.low):
        return "no interval"
    low, high = (f"{end:.4g}".replace("inf", "infinity") for end in (value.low, value.high))
    return "as stated" if value.low == value.high else f"{low} to {high}"


def with_fit(
    scenario: Scenario,
    estimates: Mapping[str, float],
    draws: Mapping[str, list[float]],
    guesses: Collection[str],
    facts: Mapping[str, Any],
) -> Scenario:
    """The scenario with its estimates in place. They leave the `assumed` list, unless they are among `guesses`."""
    settings = scenario.settings
    # An earlier fit's draws do not go with this one's, but what stood before it must not be forgotten.
    keys: dict[str, Any] = {key: fitted.model_dump(exclude={"draws"}) for key, fitted in standing(settings).items()}
    for key, estimate in estimates.items():
        first = keys.get(key, {"before": settings.value(key), "was_assumed": key in settings.assumed})
        keys[key] = first | {"estimate": estimate, "draws": draws.get(key, ())}
    assumed = [key for key in settings.assumed if key not in estimates or key in guesses]
    result = {"format_version": FORMAT_VERSION, **facts, "keys": keys}
    return scenario.with_values({**estimates, "assumed": assumed, "fit.result": result})


def with_withstood(scenario: Scenario, withstood: Floats) -> Scenario:
    """Its lakes table is then no longer that of its file."""
    lakes = scenario.inputs.lakes.assign(withstood=[float(f"{rate:.4g}") for rate in withstood])
    scenario = replace(scenario, inputs=replace(scenario.inputs, lakes=lakes), path=None)
    return scenario.with_values({"spread.withstood": "withstood"})


def with_rivals(
    unfitted: Scenario, top: Scenario, fitted: Mapping[str, Scenario], weights: Mapping[str, float]
) -> Scenario:
    """One scenario from the fits of its top-level keys and of each rival, whose estimates join its changes."""
    rivals: dict[str, dict[str, Any]] = {}
    inputs = replace(top.inputs, rivals=dict(top.inputs.rivals))
    path = top.path
    for number, (name, rival) in enumerate(fitted.items(), 1):
        rivals[name] = {"weight": weights[name]}
        if changes := by_dotted_key(unfitted.settings.rivals[name].changes):
            changes |= {key: rival.settings.value(key) for key in (*_result_of(rival).keys, *_result_of(top).keys)}
            if name in inputs.rivals:
                inputs.rivals[name] = rival.inputs
            elif rival.settings.spread.lake_variance:
                changes["spread.withstood"] = column = f"withstood_{number}"
                inputs = replace(inputs, lakes=inputs.lakes.assign(**{column: rival.withstood}))
                path = None
            rivals[name] |= {"changes": changes, "fit": _result_of(rival).model_dump(exclude_unset=True)}
    whole = replace(top, inputs=inputs, path=path)
    return whole.with_values({"rivals": rivals, "fit.result.weights_before": given_weights(unfitted)})


def given_weights(scenario: Scenario) -> dict[str, float]:
    """The rivals' weights before any fit."""
    before = _result_of(scenario).weights_before
    return dict(before) if before.keys() == scenario.rival_weights.keys() else scenario.rival_weights


def without_fit(scenario: Scenario) -> Scenario:
    """The scenario as it was before any fit."""
    keys = standing(scenario.settings)
    rivals = {}
    shared = {key: fitted.before for key, fitted in _result_of(scenario).keys.items()}
    for name, weight in given_weights(scenario).items():
        changes = by_dotted_key(scenario.settings.rivals[name].changes)
        if scenario.settings.rivals[name].fit:
            rival_keys = standing(scenario.rival(name).settings)
            changes |= {key: fitted.before for key, fitted in rival_keys.items()}
            changes = {k: v for k, v in changes.items() if shared.get(k) != v or (v == 0 and k not in rival_keys)}
        rivals[name] = {"weight": weight, "changes": changes}
    assumed = dict.fromkeys([*scenario.settings.assumed, *(key for key, fitted in keys.items() if fitted.was_assumed)])
    before = {key: shared[key] for key in keys}
    return scenario.with_values({**before, "assumed": list(assumed), "fit.result": None, "rivals": rivals})


def check_target(path: Path) -> None:
    """Refuse a place that cannot take the file and its tables, or that holds an input."""
    check_file(path)
    check_folder(_table_folder(path), ["lakes.csv"])
    if path.is_file() and path.suffix.lower() != ".toml" and path.stat().st_size:
        raise InputError(f"{path} exists and is not a TOML file. Give another name, such as fitted.toml.")


def _result_of(scenario: Scenario) -> FitResult:
    return scenario.settings.fit.result or FitResult(format_version=1, keys={})


def _table_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}-tables")


def _with_tables_seen_from(path: Path, scenario: Scenario) -> dict[str, Any]:
    """The settings, naming the scenario's own tables, or copies beside `path` if they differ from those on disk."""
    files = table_files(scenario)
    if files and all(file.is_file() for file in files.values()) and not scenario.inputs.rivals:
        if callable(scenario.settings.spread.hazard):
            raise InputError("A scenario file cannot hold a hazard function. Save the scenario with a named hazard.")
        values = scenario.settings.model_dump(exclude_unset=True, exclude_none=True)
        return values | {"tables": {kind: seen_from(path.parent, file) for kind, file in files.items()}}
    copy = save_scenario(scenario, _table_folder(path))
    values = tomllib.loads(copy.read_text("utf-8"))
    copy.unlink()
    values["tables"] = {kind: seen_from(path.parent, copy.with_name(name)) for kind, name in values["tables"].items()}
    for name in scenario.inputs.rivals:
        changes = values["rivals"][name]["changes"]
        changes |= {k: seen_from(path.parent, copy.with_name(v)) for k, v in changes.items() if k.startswith("tables.")}
    return values


def _comments(estimates: Mapping[str, Parameter], prefix: str) -> dict[str, str]:
    return {prefix + key: f"fitted, {interval_in_words(value)}" for key, value in estimates.items()}


def _as_toml(value: Any, key: str, comments: Mapping[str, str]) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.table() if key else tomlkit.document()
        for name in sorted(value, key=lambda name: isinstance(value[name], Mapping)):
            if value[name] not in ((), [], {}) or name in ("keys", "tables"):
                table[name] = _as_toml(value[name], f"{key}.{name}" if key else name, comments)
        return table
    if key.endswith(".draws"):
        return tomlkit.array(f"[\n{textwrap.fill(', '.join(map(repr, value)), 120, break_on_hyphens=False)}\n]")
    item = tomlkit.item(list(value) if isinstance(value, tuple) else value)
    if key in comments:
        return item.comment(comments[key])
    return item.multiline(True) if key == "assumed" else item
