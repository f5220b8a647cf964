"""Facts about a comparison, each with its figures, and the one place where each is put into words.

`verdicts.py`, `advice.py` and `worth_knowing.py` find them. The terminal, the report and the JSON choose among them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from abm.basics.wording import counted, dollars, gains_or_loses, listed, percent
from abm.replicates.estimates import Estimate, with_margin
from experiments.validation.standing import BETTER, SAME, UNDECIDED, WORSE
from experiments.validation.validation import Gap

# Against its tolerance, a forecast's miss is surely "beyond", perhaps so ("borderline"), or too "noisy" to judge.
MissSize = Literal["beyond", "borderline", "noisy"]
# What would measure a key, by the key's name or its section.
EVIDENCE = {
    "income_utility": "Launches counted before and after a trial fee at a few ramps would show how boaters respond.",
    "invasion_aversion": "Launches counted before and after a lake is invaded would show how far boaters avoid it.",
    "inspection_efficacy": "Test boats with planted weeds would show how much inspectors catch.",
    "damages": "Sale prices of shoreline homes on invaded and clean lakes would show what an invasion costs.",
}


class Finding:
    """`str` gives its words. A `weighty` one is told even to a reader in a hurry."""

    weighty = False


@dataclass(frozen=True)
class NoChange(Finding):
    does_nothing: bool  # or else it acts, but to no effect
    by_the_paper: bool = False

    def __str__(self) -> str:
        if not self.does_nothing:
            return "It changes nothing, to within rounding."
        if self.by_the_paper:
            return "It sets no fee, as it weighs a trip only against that season's damage at that lake."
        return "It neither charges nor inspects, so it changes nothing."


@dataclass(frozen=True)
class TooFewReplicates(Finding):
    count: int
    about_forecast: bool = False

    def __str__(self) -> str:
        question = "the forecast holds" if self.about_forecast else "it gains"
        return f"Too few replicates ({self.count}) to tell whether {question}."


@dataclass(frozen=True)
class Gain(Finding):
    """A policy's gain over no fee, under one rival or on average over them."""

    verdict: str
    estimate: Estimate
    comparisons: int
    versus: str
    averaged: bool = False
    invasions_unseen: bool = False  # the replicates hold too few to show what one costs
    exact: float | None = None

    @property
    def allowance(self) -> str:
        """Why a gain is undecided although its own interval leaves out zero."""
        is_alone_clear = abs(self.estimate.mean) > self.estimate.margin()
        return f", allowing for {self.comparisons} comparisons" if is_alone_clear else ""

    def __str__(self) -> str:
        amount = f"{dollars(self.estimate.mean)} ({interval(self.estimate)})"
        if self.averaged:
            return f"On average over the rivals it {gains_or_loses(self.estimate.mean)} ({interval(self.estimate)})."
        if self.verdict == BETTER:
            words = f"It really beats {self.versus}, by {amount}."
        elif self.verdict == WORSE:
            words = f"It does worse than {self.versus}: the gain is {amount}."
        else:
            words = f"Too few replicates to tell whether it beats {self.versus}{self.allowance}: the gain is {amount}."
            if self.invasions_unseen:
                words += " They hold too few invasions to show what one costs."
        if self.exact is not None and self.estimate.se != 0:
            words += f" The exact solver puts the true gain at {dollars(self.exact)}."
        return words


@dataclass(frozen=True)
class GainsByRival(Finding):
    gains: Mapping[str, Gain]

    def where(self, verdict: str) -> dict[str, float]:
        return {rival: gain.estimate.mean for rival, gain in self.gains.items() if gain.verdict == verdict}

    def __str__(self) -> str:
        clauses = []
        for verb, amounts in (("gains", self.where(BETTER)), ("loses", self.where(WORSE))):
            if len(amounts) == len(self.gains):
                return f"It {verb} under every rival: {if_true(amounts)}."
            if amounts:
                clauses.append(f"{verb} {if_true(amounts)}")
        sentences = [f"It {', but '.join(clauses)}."] if clauses else []
        if unchanged := self.where(SAME):
            sentences.append(f"It changes nothing if {listed(unchanged, 'or')} is true.")
        for rival in self.where(UNDECIDED):
            gain = self.gains[rival]
            amount = with_margin(gain.estimate, signed=True)
            sentences.append(f"If {rival} is true, it is not shown to gain or lose{gain.allowance} ({amount}).")
        return " ".join(sentences)


@dataclass(frozen=True)
class ChanceOfGain(Finding):
    share: float

    def __str__(self) -> str:
        return f"It comes out ahead in {percent(self.share)} of the simulated futures."


@dataclass(frozen=True)
class SearchRemark(Finding):
    """One of the optimizer's own facts, such as hours left unspent."""

    remark: object
    weighty: bool

    def __str__(self) -> str:
        return str(self.remark)


@dataclass(frozen=True)
class BrokenPromise(Finding):
    losses: Mapping[str, float]  # by rival
    weighty = True

    def __str__(self) -> str:
        return f"It was chosen not to lose, but in this run it loses {if_true(self.losses)}."


@dataclass(frozen=True)
class WorthOfReacting(Finding):
    """The adaptive plan's lead over the best fixed plan."""

    policy: str
    versus: str
    versus_label: str
    verdict: str
    lead: Estimate
    replicates: int  # that both ran
    averaged: bool

    def __str__(self) -> str:
        versus = self.versus_label + on_average(self.averaged)
        if self.verdict == BETTER:
            return f"Reacting each season is worth {with_margin(self.lead)} more than {versus}."
        if self.verdict == SAME:
            return f"Reacting each season adds nothing to {self.versus_label}."
        if self.verdict == WORSE:
            return f"Reacting each season does worse than {versus}: {with_margin(self.lead, signed=True)}."
        lead = dollars(self.lead.mean, signed=True)
        return f"Reacting each season is not shown to beat {versus}: {lead} may be chance."

    def to_dict(self) -> dict[str, object]:
        names = {"policy": self.policy, "versus": self.versus, "verdict": self.verdict}
        return names | self.lead.to_dict() | {"replicates": self.replicates}


@dataclass(frozen=True)
class StaysFixed(Finding):
    def __str__(self) -> str:
        return "In its trials, no way of reacting within its limits beat this fixed plan, so it keeps to that."


@dataclass(frozen=True)
class NoForecast(Finding):
    def __str__(self) -> str:
        return "It reacts to what happens, so it has no forecast."


@dataclass(frozen=True)
class ForecastHolds(Finding):
    tolerances: Mapping[str, float]  # shares, by what was checked
    under_rivals: bool

    def __str__(self) -> str:
        opening = "Under every rival, the forecast holds" if self.under_rivals else "The forecast holds"
        within = (f"{share:.0%} on {measure}" for measure, share in self.tolerances.items())
        return f"{opening}: it is right to within {listed(within)}."


@dataclass(frozen=True)
class ForecastMiss(Finding):
    size: MissSize
    measure: str  # "gain", "welfare" or "invasions"
    predicted: float
    realized: float
    rival: str
    engine: str
    left_out: tuple[str, ...]

    def __str__(self) -> str:
        opening = f"If {self.rival} is true, the forecast" if self.rival else "The forecast"
        judgement = {
            "beyond": "misleads",
            "borderline": "is off, though perhaps not by enough to mislead",
            "noisy": "is within sampling error, which is too wide to confirm it",
        }[self.size]
        where = {"agents": "among the agents", "exact": "in the exact solution"}.get(self.engine, "in the simulation")
        if self.measure == "gain":
            miss = f"it says that the policy {gains_or_loses(self.predicted)}, and {where} it "
            miss += gains_or_loses(self.realized)
        elif self.measure == "welfare":
            miss = f"it gives welfare of {dollars(self.predicted)}, and {where} it is {dollars(self.realized)}"
        else:
            miss = f"it says that {self.predicted:,.2f} lakes are invaded, and {where} {self.realized:,.2f} are"
        left_out = f" It leaves out {listed(self.left_out)}." if self.left_out else ""
        return f"{opening} {judgement}: {miss}.{left_out}"


@dataclass(frozen=True)
class GapCauses(Finding):
    gap: Gap
    leaves_out_more: bool

    def __str__(self) -> str:
        more = " and what the forecast leaves out" if self.leaves_out_more else ""
        return (
            f"Of the gap in welfare, {dollars(self.gap.from_counts, signed=True)} comes from random arrival counts and "
            f"{with_margin(self.gap.from_states, signed=True)} from random lake states{more}."
        )


@dataclass(frozen=True)
class LakesMissed(Finding):
    count: int
    costliest: tuple[tuple[str, float, float], ...]  # each lake's name, and its risk as forecast and as realized

    def __str__(self) -> str:
        lakes = "; ".join(f"{name} (forecast {said:.0%}, realized {seen:.0%})" for name, said, seen in self.costliest)
        return f"The forecast's risk is far off at {counted(self.count, 'lake')}, most of all at {lakes}."


@dataclass(frozen=True)
class YearlyCost(Finding):
    years: tuple[int, int] | None  # the first and the last, if the scenario has a calendar
    trips_lost: float
    share_of_trips_lost: float
    revenue: float
    spending: float

    def __str__(self) -> str:
        when = "In an average year from {} to {}".format(*self.years) if self.years else "In an average season"
        parts = ["boaters make as many trips as before"]
        if abs(self.trips_lost) >= 0.5:
            change = f"{counted(abs(self.trips_lost), 'trip')} {'fewer' if self.trips_lost > 0 else 'more'}"
            parts = [f"boaters make {change} ({percent(abs(self.share_of_trips_lost))})"]
        if self.revenue:
            parts.append(f"fees bring in {dollars(self.revenue)}")
        if self.spending:
            parts.append(f"the plan costs {dollars(self.spending)} to run")
        return f"{when}, {listed(parts)}."


@dataclass(frozen=True)
class BreakEven(Finding):
    """How far the gain rests on the damage per home, which is often a guess."""

    damage: float | None
    assumed: tuple[float, ...]
    averaged: bool

    def __str__(self) -> str:
        if self.damage is None:
            return "The policy spares no homes, so a higher damage per home would not help it."
        if self.damage == 0:
            return "The policy would pay even if an invasion cost shoreline homes nothing."
        return (
            f"The policy pays{on_average(self.averaged)} if an invasion costs a shoreline home more than "
            f"{dollars(self.damage)} a season. The scenario takes {listed(map(dollars, self.assumed), 'or')}."
        )


@dataclass(frozen=True)
class GainByPlace(Finding):
    place: str
    inside: float
    outside: float
    averaged: bool

    def __str__(self) -> str:
        return (
            f"By the forecast, {self.place} {gains_or_loses(self.inside)}{on_average(self.averaged)}, and the rest of "
            f"the region {gains_or_loses(self.outside)} through homes on its lakes."
        )


@dataclass(frozen=True)
class BestForPlace(Finding):
    """For a place that asked for its own gain, where the verdicts count everyone's."""

    policy: str
    gain: GainByPlace

    def __str__(self) -> str:
        return (
            f"These figures count the whole region. For {self.gain.place} alone, {self.policy} has the best forecast: "
            f"it {gains_or_loses(self.gain.inside)}{on_average(self.gain.averaged)}."
        )


@dataclass(frozen=True)
class ValueOfKnowing(Finding):
    value: float
    own_gain: bool
    no_loss: bool

    def __str__(self) -> str:
        to_whom = " to the place that acts" if self.own_gain else ""
        proviso = " if losses were allowed" if self.no_loss else ""
        worth = f"{dollars(self.value)}{to_whom}{proviso}"
        return f"Knowing which rival is true before acting would be worth {worth}, by the forecast."


@dataclass(frozen=True)
class AdviceFlips(Finding):
    rival: str
    weight: float
    turning_point: float
    before: str
    after: str | None  # None where `before` only stops paying

    def __str__(self) -> str:
        turning_point = percent(self.turning_point)
        if self.after is None:
            return f"{self.before} stops paying on average once the weight on {self.rival} passes {turning_point}."
        return (
            f"The best on average flips from {self.before} to {self.after} if the weight on {self.rival} rises from "
            f"{percent(self.weight)} to {turning_point}."
        )


@dataclass(frozen=True)
class AdviceIsFirm(Finding):
    def __str__(self) -> str:
        return "Among these policies, no weights on the rivals would change the advice."


@dataclass(frozen=True)
class SharesByBoat(Finding):
    shares: Mapping[str, float]  # of the risk, by rival

    def __str__(self) -> str:
        shares = listed(f"{percent(share)} of the risk if {rival} is true" for rival, share in self.shares.items())
        return (
            f"Boats bring {shares}. Inspectors' records of each boat's previous lake would show whether boats really "
            "travel the routes that the invasion has taken."
        )


@dataclass(frozen=True)
class KeyToMeasure(Finding):
    key: str

    def __str__(self) -> str:
        return EVIDENCE[self.key]


@dataclass(frozen=True)
class LakesToSurvey(Finding):
    seasons: int
    rivals: tuple[str, ...]
    risks: Mapping[str, tuple[float, ...]]  # by lake, then rival

    def __str__(self) -> str:
        lakes = (f"{lake} ({' against '.join(map(percent, risks))})" for lake, risks in self.risks.items())
        return (
            f"Surveys would tell most at the lakes whose risk within {counted(self.seasons, 'season')} differs most "
            f"between {listed(self.rivals)}: {listed(lakes)}."
        )


def told(findings: Iterable[Finding | None]) -> str:
    """Some findings as one paragraph."""
    return " ".join(str(finding) for finding in findings if finding)


def interval(estimate: Estimate) -> str:
    if estimate.se == 0:
        return "no sampling error"
    return f"95% interval {dollars(estimate.low)} to {dollars(estimate.high)}"


def if_true(amounts: Mapping[str, float]) -> str:
    """The size of a gain or loss under each of some rivals."""
    return listed(dollars(abs(amount)) + (f" if {rival} is true" if rival else "") for rival, amount in amounts.items())


def on_average(averaged: bool) -> str:
    return " on average" if averaged else ""
