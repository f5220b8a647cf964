"""What a fit or a hindcast has to tell its reader: each kind of fact, with its one wording.

Calling a kind with its figures makes a `Remark`. In a wording, `{lakes:#lake}` reads "1 lake" or "3 lakes".
"""

from enum import Enum
from string import Formatter
from typing import Any, NamedTuple

from abm.basics.wording import counted, listed

_MISFIT = "The fit expects {expected:,.0f} invasions where the record has {invasions:,}, so do not rely on it. "


class Remark(NamedTuple):
    kind: "Kind"
    figures: dict[str, Any]

    def __str__(self) -> str:
        return _Wording().format(self.kind.value, **self.figures)


class Kind(Enum):
    def __call__(self, **figures: Any) -> Remark:
        return Remark(self, figures)


class Alert(Kind):
    """A reason not to rely on the fit, which the user gets as a warning."""

    NOT_SETTLED = "The fit did not settle, so do not rely on it. Fix some coefficients."
    WRONG_LEVEL = _MISFIT + "Free the key '{level}'."
    WRONG_HAZARD = _MISFIT + "Try hazard = 'exponential'."
    TOO_FEW_INVASIONS = (
        "With {invasions:#invasion} for {keys:#coefficient}, do not rely on the fit. Fix some, or fit more years."
    )
    TOO_FEW_MOVES = "{table} has only {moves:#move}: too few to weigh rivals, or to rely on for shares and reach."
    LONG_GAP = (
        "The last invasion is dated {latest}, and none came between {before} and then. Those quiet years slow the "
        "fitted spread, so check invaded_year."
    )
    THIN_END = (
        "The record has {finds:#find} after {stop} and up to {last}, where the years before lead one to expect about "
        "{expected:,.0f}. If reports are late or have stopped, those years will pass for a slower spread. "
        "In that case stop at {stop}."
    )


class Note(Kind):
    # How the record was read
    UNDATED = "{lakes:#invaded lake} with no year counted as invaded before {first}."
    BEFORE_THE_RECORD = "The record starts in {earliest}. Earlier years counted as years without an invasion."
    AFTER_THE_RECORD = "The last invasion was in {latest}. Later years counted as years without one."
    DATED_BUT_CLEAN = (
        "The fit counted {lakes:#lake} with an invaded_year as invaded, though 'invaded' is below 1 there. "
        "Forecasts start from that column, so check it."
    )
    UNEXPLAINED = (
        "Left out {invasions:#invasion} that no boat or link could have caused, such as that of lake '{lake}'. "
        "Free the key 'background' to let the model explain such cases."
    )
    # The spread
    SHARES = (
        "Where lakes were invaded, boats brought {boats:.0%} of the pressure ({others:.0%}). "
        "Fees and inspections reach only the boats' part."
    )
    ROUGH = (
        "With {invasions:#invasion} for {keys:#coefficient}, the shares and intervals are rough. "
        "Fix some coefficients, or fit more years."
    )
    WEAK_PRIORS = "A record says little of {keys}, so weak priors steady those."
    BOATS_UNPROVEN = "The interval of {key} reaches 0: the record does not show that boats spread the species."
    OPEN_END = "The data leave one end open for {keys}, so do not rely on those estimates."
    CONFOUNDED = (
        "The data cannot tell {keys} apart. Their values are one of many sets that fit equally well, so they have no "
        "intervals. Fix {held} to get them."
    )
    LONGEST_LINKS = (
        "spread.link_km is the longest distance tried. Links that long stand for nearness in general, boats' short "
        "moves included, and no fee reaches them."
    )
    TRIAL = "On trial, '{trial}' changed the log score of held-out years by {gain:+.1f}. It stays only with a gain."
    NO_TRIAL = "The record is too short to test '{trial}' on held-out years."
    NO_SUCH_TERM = "fit.on_trial.{trial} names {terms}, which [spread.weights] does not. Check the spelling."
    # Trips and moves
    STATED_TRIPS = "choice.constant is set so that a boat makes {trips:g} trips a season, which is taken as exact."
    COUNTED_TRIPS = "The choice is fitted to trips at {lakes:#lake}. A boat then makes {trips:.3g} a season."
    COUNTS_SCALED = "That number is the stated one. The counts are {ratio:.3g} times the model's."
    INCOME_RESTS_ON_COST = "choice.income_utility is only as good as choice.cost_per_km, which is {cost:g} dollars."
    MOVES = "The moves table has {moves:#move} to {lakes:#lake}."
    # Rivals' weights
    WEIGHED_BY_FORECASTS = "The rivals' weights come from their forecasts of the last {years} years or fewer."
    NOT_WEIGHED = "The record is too short to test the rivals on held-out years, so it leaves their weights alone."
    WEIGHED_BY_MOVES = "How well each rival explains the moves also counts in its weight."
    # Hindcasts
    NO_HINDCAST = "The track record has no hindcast from {cut}. {error}"
    UNSCORED = "{lakes:#invaded lake} with no year counted as invaded all along, and went unscored."
    NO_AUC = "There is no AUC, as that needs both lakes that were invaded and lakes that were not."


class Held(Kind):
    """Why a key was not fitted. Each wording follows "as"."""

    FIXED = "it is fixed"
    PICKUP_PRODUCT = "only its product with pressure_weight shows in the data"
    TRAVEL_PRODUCT = "only the product of cost_per_km and income_utility shows in the data"
    BUSY_LAKES_FALL_FIRST = "busy lakes are invaded first, so counts make invaded lakes look attractive"
    NOT_EXPONENTIAL = "it needs the hazard 'exponential'"
    NO_EFFECT = "it has no effect on these data"
    CONFOUNDED = "the data cannot tell it apart from {partners}"
    TOO_FEW_YEARS = "the lakes table lacks invasions in two or more years"
    LOST_TRIAL = "'{trial}' did not earn its place on held-out years"
    LINKS_TABLE = "the links table replaces it"
    NO_LINKS = "spread.link_weight is 0"
    TRIPS_MET = "it already gives the assumed {trips:g} trips a boat"
    NO_TRAVEL_COST = "it needs a stated choice.cost_per_km to turn distance into dollars"
    TOO_FEW_COUNTS = "{counts:#count} of trips cannot fix so many coefficients"
    NO_DISTANCE_DECAY = "the counts do not clearly fall with distance"


class _Wording(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        if isinstance(value, dict):
            return ", ".join(f"{name} {number:{format_spec}}" for name, number in value.items())
        return listed(value) if isinstance(value, list) else format(value, format_spec)
