"""What `run` and `validate` print."""

from abm.basics.wording import counted, dollars, percent
from abm.replicates.estimates import count_with_margin, with_margin
from experiments.validation import findings
from experiments.validation.candidates import place_name
from experiments.validation.comparison import Comparison
from wakeline.commands.console import ENGINE_NAMES, print_table, say


def print_findings(comparison: Comparison) -> None:
    """The answer, what it costs, and what it rests on."""
    say(comparison.headline() + "\n")
    name = comparison.best if comparison.safest == "none" else comparison.safest
    if name != "none":
        standing, split = comparison.standings[name], comparison.split(name)
        shares = [findings.inside_and_outside(standing, place_name(comparison.limits), *split)] if split else []
        say(" ".join([findings.cost(standing), *shares, findings.break_even(standing)]) + "\n")
    if comparison.worth_knowing:
        say(" ".join(comparison.worth_knowing.sentences) + "\n")


def print_details(comparison: Comparison) -> None:
    """The tables, and each policy's verdict."""
    boater, drawn = comparison.options.get("boater"), comparison.options.get("draw_parameters")
    how = (f", as {boater} boaters" if boater else "") + (", each with its own parameters" if drawn else "")
    each = "a policy and rival" if comparison.rivals else "a policy"
    replicates = counted(comparison.replicates, "replicate")
    say(f"Ran {replicates} {each} on {ENGINE_NAMES[comparison.engine]}{how}, with seed {comparison.seed}.")
    if comparison.limits.given():
        say(f"Limits on the optimized policies: {comparison.limits.as_text()}.")
    if comparison.scenario.settings.ranges and not drawn:
        say("Add --draw-parameters to count the doubt in the scenario's [ranges] too.")
    if comparison.rivals:
        _print_gains_by_rival(comparison)
    else:
        _print_outcomes(comparison)
    _print_costs(comparison)
    for name, verdict in comparison.verdicts.items():
        say(f"{name}: {' '.join(verdict.sentences)}\n")


def _print_outcomes(comparison: Comparison) -> None:
    rows = []
    for row, result in zip(comparison.table().itertuples(), comparison.policies.values(), strict=True):
        baseline = result.baseline is None
        if result.forecast:
            gain = "" if baseline else dollars(row.forecast_gain, signed=True)
            rows.append(
                [row.policy, "forecast", dollars(row.forecast_welfare), gain, f"{row.forecast_lakes_invaded:,.2f}"]
            )
        gain = "" if baseline else with_margin(result.gain, signed=True)
        lakes = count_with_margin(result.simulation.lakes_invaded)
        rows.append(["" if result.forecast else row.policy, "realized", with_margin(result.welfare), gain, lakes])
        gain = "" if baseline else f"{dollars(row.gain_p05)} to {dollars(row.gain_p95)}"
        welfare = f"{dollars(row.welfare_p05)} to {dollars(row.welfare_p95)}"
        rows.append(["", "5-95%", welfare, gain, f"{row.lakes_invaded_p05:,.0f} to {row.lakes_invaded_p95:,.0f}"])
    print_table(["Policy", "", "Welfare", "Gain over no fee", "Lakes invaded"], rows, text_columns=2)
    say("± is a mean's 95% margin. Nine in ten replicates fall in the 5-95% range.")


def _print_gains_by_rival(comparison: Comparison) -> None:
    rivals = [f"If {name} ({percent(weight)})" for name, weight in comparison.scenario.rival_weights.items()]
    rows = [
        [
            name,
            *(with_margin(own.gain, signed=True) if own.baseline else "$0" for own in standing.under.values()),
            dollars(standing.gain.mean, signed=True),
            dollars(comparison.worst_regret(name)[1].mean),
        ]
        for name, standing in comparison.standings.items()
    ]
    print_table(["Gain over no fee", *rivals, "Average", "Worst regret"], rows)
    say("± is a 95% margin. Regret is how far a policy falls short of the best one under the same rival.")


def _print_costs(comparison: Comparison) -> None:
    rows, place = [], ["Gain inside", "Outside"] * bool(comparison.limits.where)
    for name, standing in comparison.standings.items():
        if not standing.first.does_nothing:
            year, damage = standing.a_year(), standing.break_even
            split = [dollars(part, signed=True) for part in comparison.split(name) or ()] or [""] * len(place)
            money = [dollars(year["revenue"]), dollars(year["spending"]), percent(standing.chance_of_gain)]
            rows.append(
                [name, f"{year['trips_lost']:z,.0f}", *money, "never" if damage is None else dollars(damage), *split]
            )
    if rows:
        print_table(["Policy", "Trips lost", "Revenue", "Spending", "Ahead in", "Break-even", *place], rows)
        say(
            "Trips, revenue and spending are for an average season. A policy is ahead of no fee in that share of "
            "futures, and pays above that damage per home." + " Gains by place are the forecast's." * bool(place)
        )
    say()
