"""The finding that opens every result: which policy to choose, and how sure that is."""

from dataclasses import dataclass

from abm.basics.wording import counted, dollars, listed
from experiments.validation.findings import Finding, if_true, interval, on_average
from experiments.validation.standing import BETTER, SAME, UNDECIDED, WORSE, Standing, Standings, distinct, leader, ties
from experiments.validation.verdicts import gains_by_rival


@dataclass(frozen=True, eq=False)
class Advice(Finding):
    advised: Standing  # the best that is not shown to lose under a rival, or failing that `best`
    best: Standing  # on average; it is no fee if nothing is shown to beat that
    tied: dict[Standing, str]  # its peers that `advised` is not shown to beat, as "same" or "undecided"
    matches_best: bool  # `best` is not shown to beat `advised`
    mildest: Standing | None  # of those that gain on average, the one whose worst rival costs least
    tried: int  # policies besides no fee
    acting: int  # those of them whose results differ from no fee's and from each other's
    some_undecided: bool
    only_inspections: bool  # so that the result says nothing about fees

    @classmethod
    def of(cls, standings: Standings) -> "Advice":
        best = standings[leader(standings)]
        safest = standings[leader(standings, safe=True)]
        advised = safest if safest.baseline else best
        peers = {name: peer for name, peer in standings.items() if advised is best or not peer.rivals_where(WORSE)}
        gainers = [standing for standing in standings.values() if standing.on_average == BETTER]
        return cls(
            advised,
            best,
            tied={standings[name]: verdict for name, verdict in ties(peers, advised.name).items()},
            matches_best=advised.name in ties(standings, best.name),
            mildest=max(gainers, key=lambda standing: standing.worst_gain, default=None),
            tried=len(standings) - 1,
            acting=len(distinct(standings)) - 1,
            some_undecided=any(standing.on_average == UNDECIDED for standing in standings.values()),
            only_inspections={standing.tools for standing in standings.values()} - {None} == {"inspections"},
        )

    def title(self) -> str:
        """The answer in a line, with no figures."""
        advised = self.advised
        if not self.tried:
            return "What happens with no fee"
        if advised.baseline is None:
            if self.some_undecided:
                return f"These runs cannot tell whether any policy beats {advised.versus}"
            return "These inspections do not pay" if self.only_inspections else "Charging no fee does best"
        tools = str(advised.tools).capitalize()
        if not self.best.rivals_where(WORSE):
            place = "is among the best" if UNDECIDED in self.tied.values() else "does best"
            return f"{tools} pay off" if self.acting == 1 else f"{tools} pay off, and “{advised.title}” {place}"
        if len(advised.rivals_where(BETTER)) == len(advised.under):
            return f"{tools} can pay off whichever explanation is true"
        if losses := advised.rivals_where(WORSE):
            return f"{tools} pay off on average, but “{advised.title}” loses if {listed(losses, 'or')} is true"
        return f"{tools} pay off on average, and “{advised.title}” shows no loss under any rival"

    def __str__(self) -> str:
        """Which policy, what it gains, and how sure that is."""
        advised = self.advised
        over = " on average over the rivals" if advised.has_rivals else ""
        if advised.baseline is None:
            if self.some_undecided:
                replicates = counted(advised.gain.replicates, "replicate")
                return f"No policy is shown to beat {advised.versus}{over}: {replicates} cannot tell."
            return f"{advised.versus.capitalize()} does best{over}: none of these policies beats it."
        among = over if advised is self.best else " with no loss shown under any rival"
        sentences = [
            f"{'Among the best' if self.tied else 'Best policy'}{among}: {advised.quoted}.",
            f"It gains {dollars(advised.gain.mean)} over {advised.versus}{on_average(advised is not self.best)} "
            f"({interval(advised.gain)}), with {self.lakes_saved}.",
        ]
        if twins := [peer.quoted for peer, verdict in self.tied.items() if verdict == SAME]:
            sentences.append(f"Its results are the same as those of {listed(twins)}.")
        if near := [peer.quoted for peer, verdict in self.tied.items() if verdict == UNDECIDED]:
            sentences.append(f"These replicates cannot tell it from {listed(near, 'or')}.")
        if advised.has_rivals:
            sentences += [str(gains_by_rival(advised)), *self.other_choice]
        return " ".join(sentences)

    @property
    def lakes_saved(self) -> str:
        saved = self.advised.lakes_saved
        scenario = self.advised.first.simulation.scenario
        start = scenario.settings.start_year
        end = f"by {start + scenario.seasons - 1}" if start else f"after {counted(scenario.seasons, 'season')}"
        size = f"{abs(saved):,.{1 if abs(saved) >= 0.095 else 2}f}"
        change = "about as many" if size == "0.00" else f"{size} {'fewer' if saved > 0 else 'more'}"
        return f"{change} lakes invaded {end}"

    @property
    def other_choice(self) -> list[str]:
        """Where the best on average can lose: what the safe choice gives up, or else which policy risks least."""
        best, mildest = self.best, self.mildest
        losses = gains_by_rival(best).where(WORSE)
        if not losses or mildest is None:
            return []
        if self.advised is not best:
            more = "about as much" if self.matches_best else "more"
            words = f"{best.quoted} gains {more} on average, {dollars(best.gain.mean)}, but loses {if_true(losses)}."
        elif mildest is best:
            words = "No other policy here gains on average with a smaller loss."
        else:
            words = (
                f"Every policy here that gains on average loses under some rival. {mildest.quoted} risks least: it "
                f"loses at most {dollars(-mildest.worst_gain)}, and gains {dollars(mildest.gain.mean)} on average."
            )
        if weightless := [rival for rival in losses if not best.weights[rival]]:
            return [words, f"A loss under {listed(weightless, 'or')} counts although its weight is 0."]
        return [words]
