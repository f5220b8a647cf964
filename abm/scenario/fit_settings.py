"""The [fit] section: what to fit, and what a fit found."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from abm.scenario.section import Keys, NonNegative, Section

Numbers = Annotated[tuple[float, ...], Field(strict=False)]
ByYear = Annotated[Numbers, Field(min_length=1)]


class FittedKey(Section):
    before: float  # the value before any fit, to which a hindcast returns
    was_assumed: bool = False
    estimate: float
    draws: Numbers = ()  # the n-th draws of all the keys belong together


class Scores(Section):
    """A score is left out where it has no meaning, as an AUC has none if no lake was invaded."""

    auc: float | None = None
    auc_ramp: float | None = None
    log_score: float | None = None
    top_hits: float | None = None


class Window(Section):
    """One hindcast. The counts are of lakes invaded since the cut, by year."""

    cut: int
    until: int
    lakes: int
    top: int
    predicted: ByYear
    p05: ByYear
    p95: ByYear
    observed: ByYear
    scores: Mapping[str, Scores]  # of the "model" and each baseline

    @property
    def held(self) -> bool:
        return self.p05[-1] <= self.observed[-1] <= self.p95[-1]


class DistanceBand(Section):
    """The share of boats' moves that are longer than the band before, and at most this long."""

    up_to_km: float
    observed: float
    fitted: float


class FitResult(Section):
    """What `wakeline fit` leaves in a fitted scenario."""

    format_version: Literal[1]
    first_year: int | None = None
    last_year: int | None = None
    weights_before: Mapping[str, NonNegative] = {}  # by rival
    distances: Annotated[tuple[DistanceBand, ...], Field(strict=False)] = ()
    track_record: Annotated[tuple[Window, ...], Field(strict=False)] = ()
    keys: Mapping[str, FittedKey]


class Fitting(Section):
    free: Keys = ()
    fixed: Keys = ()
    turned_off: Keys = ()  # in a rival that was saved by itself: see `Scenario.turned_off`
    on_trial: Mapping[str, Keys] = {}  # groups of [spread.weights] terms that must earn their place on held-out years
    trips_per_boat: Annotated[float, Field(gt=0)] | None = None
    result: FitResult | None = None
