"""Every policy that has a name. The help, the parser, the labels and the report all read this one table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

TUNED_FOR = "tuned-for-"  # followed by a rival's name: the `horizon` policy if that rival is true
Maker = Literal["optimized", "ranked", "replanned", "reranked", "two_tiers"]  # the `Planner`'s method
PLACE = ("where", "own_gain")
BUDGET = ("inspect", "hours", "budget", "block", "max_hours_per_lake")


@dataclass(frozen=True)
class Kind:
    title: str  # {tools} stands for fees, inspections or both
    about: str
    method: str = "horizon"  # its optimizer
    implies: Mapping[str, Any] = field(default_factory=dict)  # limits
    maker: Maker = "optimized"
    reacts: bool = False  # to the lakes' state, so that it has no fixed schedule
    takes: tuple[str, ...] = ()  # if it reacts: the limits that it can keep all the same


KINDS = {
    "paper": Kind(
        "The paper's fees",
        "Fees by the method of Zipp, Wu, Wu and Zikatanov, which weighs one season at a time.",
        method="paper",
    ),
    "horizon": Kind(
        "{tools} set lake by lake",
        "Chosen for each lake and season, for the best forecast over all seasons.",
    ),
    "stochastic": Kind(
        "{tools} that allow for chance",
        "Chosen for each lake and season, with chance taken into account.",
        method="stochastic",
    ),
    "flat": Kind("One fee everywhere", "The best single fee for all lakes and seasons.", method="flat"),
    "robust": Kind(
        "Compromise {tools}",
        "The plan with the best mean forecast over the rivals, each by its weight.",
        method="robust",
    ),
    "robust-no-loss": Kind(
        "No-loss {tools}",
        "The best plan over the rivals, among those whose forecast loses under none.",
        method="robust",
        implies={"no_loss": True},
    ),
    "adaptive": Kind(
        "{tools} reset each season",
        "Set anew each season, from which lakes are invaded by then.",
        method="robust",
        maker="replanned",
        reacts=True,
        takes=("max_fee", "tiers", "no_loss", "self_funded", *BUDGET, *PLACE),
    ),
    "two-tier": Kind(
        "Two fees, by a lake's status today",
        "One fee for lakes invaded at the start, and one for the rest.",
        implies={"two_tier": True},
    ),
    "two-tier-adaptive": Kind(
        "Two fees that follow a lake's status",
        "One fee for invaded lakes and one for clean lakes. A lake changes tier when invaded.",
        implies={"two_tier": True},
        maker="two_tiers",
        reacts=True,
        takes=("max_fee", *PLACE),
    ),
    "inspect": Kind(
        "Inspections",
        "Boat inspections within a budget, placed by the optimizer.",
        implies={"inspect": "alone"},
    ),
    "inspect-ranked": Kind(
        "Inspections by the usual ranking",
        "Boat inspections within a budget, placed by ranking the lakes.",
        implies={"inspect": "alone"},
        maker="ranked",
    ),
    "inspect-ranked-adaptive": Kind(
        "Inspections by the usual ranking, redone each season",
        "Boat inspections within a budget, placed each season by ranking the lakes as they then are.",
        implies={"inspect": "alone"},
        maker="reranked",
        reacts=True,
        takes=(*BUDGET, *PLACE),
    ),
    "inspect-and-fees": Kind(
        "Inspections and fees",
        "Fees and boat inspections, chosen together.",
        implies={"inspect": "with-fees"},
    ),
}
NAMES = ("none", *KINDS)
