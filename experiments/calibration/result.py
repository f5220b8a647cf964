"""What a fit found."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abm.scenario import Scenario
from experiments.calibration.fitted_file import write_fitted
from experiments.calibration.keys import short


class Parameter(NamedTuple):
    """An estimate and its 95% interval. An open end is infinite; both are NaN if the key is confounded."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    scenario: Scenario  # with the estimates in place
    estimates: dict[str, Parameter]
    held: dict[str, str]  # why each key that might have been fitted was not
    confounded: list[list[str]]
    link_km_tried: dict[float, float]  # the log-likelihood at each distance, best first
    years: range
    invasions: int
    unexplained: list[str]  # lakes whose invasion the model gives no chance
    log_likelihood: float
    converged: bool
    notes: list[str]

    def __repr__(self) -> str:
        return f"Fit of {self.scenario.name!r}\n{self.parameters()}"

    def parameters(self) -> pd.DataFrame:
        """A row for each fitted key, such as "spread.pressure_weight": its estimate and 95% interval."""
        return pd.DataFrame(self.estimates.values(), pd.Index(self.estimates, name="key"), Parameter._fields)

    def save(self, path: str | Path) -> None:
        """Write the fitted scenario as a TOML file that runs from where it is."""
        remarks = {key: f"fitted, {interval_in_words(value)}" for key, value in self.estimates.items()}
        heading = f"Fitted to the invasions of {self.years[0]} to {self.years[-1]}." if self.years else "Fitted."
        write_fitted(self.scenario, Path(path), heading, remarks)

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": {short(key): value._asdict() for key, value in self.estimates.items()},
            "held": {short(key): why for key, why in self.held.items()},
            "confounded": [list(map(short, group)) for group in self.confounded],
            "link_km": self.scenario.settings.spread.link_km,
            "link_km_tried": [{"km": km, "log_likelihood": height} for km, height in self.link_km_tried.items()],
            "from": self.years[0] if self.years else None,
            "until": self.years[-1] if self.years else None,
            "invasions": self.invasions,
            "unexplained": self.unexplained,
            "log_likelihood": self.log_likelihood,
            "converged": self.converged,
            "assumed": self.scenario.settings.assumed,
            "notes": self.notes,
        }


def interval_in_words(value: Parameter) -> str:
    if pd.isna(value.low):
        return "no interval"
    low, high = (f"{end:.4g}".replace("inf", "infinity") for end in (value.low, value.high))
    return "as stated" if value.low == value.high else f"{low} to {high}"
