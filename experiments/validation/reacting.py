"""What it is worth to react: the adaptive plan beside the best fixed one within the same limits."""

from experiments.validation.findings import WorthOfReacting
from experiments.validation.standing import Standing, Standings, call
from policy.kinds import KINDS


def worth_of_reacting(standings: Standings) -> WorthOfReacting | None:
    """None unless the comparison has both. Of several adaptive plans, it takes the first that has a fixed peer."""
    for standing in standings.values():
        spec = standing.first.policy.spec
        if spec is None or spec.kind is not KINDS["adaptive"] or standing.first.policy.schedule:
            continue
        if peers := [other for other in standings.values() if _is_fixed_peer(other, standing)]:
            best = max(peers, key=lambda peer: peer.gain.mean)
            lead = standing.less(best)
            return WorthOfReacting(
                policy=standing.name,
                versus=best.name,
                versus_label=best.quoted,
                verdict=call(lead, standing.resolution, len(standings) - 1),  # as strict as the advice's ties
                lead=lead,
                replicates=standing.first.simulation.replicates,
                averaged=standing.has_rivals,
            )
    return None


def _is_fixed_peer(other: Standing, reacting: Standing) -> bool:
    ours = reacting.first.policy.spec
    theirs = other.first.policy.spec
    return bool(ours and theirs and not theirs.kind.reacts and theirs.limits == ours.limits)
