"""The [fit] section: what to fit, and what a fit found."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from abm.scenario.section import Keys, Section


class FittedKey(Section):
    before: float  # the value before any fit, to which a hindcast returns
    was_assumed: bool = False
    estimate: float
    # The n-th draws of all the keys belong together.
    draws: Annotated[tuple[float, ...], Field(strict=False)] = ()


class FitResult(Section):
    """What `wakeline fit` leaves in a fitted scenario."""

    format_version: Literal[1]
    keys: Mapping[str, FittedKey]


class Fitting(Section):
    free: Keys = ()
    fixed: Keys = ()
    trips_per_boat: Annotated[float, Field(gt=0)] | None = None
    result: FitResult | None = None
