"""What `run` and `validate` add with `--details`."""

from abm.basics.wording import dollars, percent
from abm.replicates.estimates import count_with_margin, with_margin
from experiments.validation import verdicts
from experiments.validation.comparison import Comparison
from experiments.validation.findings import told
from experiments.validation.standing import Standing
from wakeline.commands.console import print_table, say


def print_details(comparison: Comparison) -> None:
    """The whole answer, what it costs and rests on, and each policy's verdict."""
    say(comparison.headline() + "\n")
    advised = comparison.advice.advised
    if advised.baseline:
        say(told([verdicts.yearly_cost(advised), verdicts.break_even(advised)]) + "\n")
    if assumed := comparison.scenario.settings.assumed:
        say(f"Assumed, not measured: {', '.join(assumed)}.")
    if comparison.scenario.settings.ranges and not comparison.request.options.draw_parameters:
        say("Add --draw-parameters to count the doubt in the scenario's [ranges] too.")
    acting = [standing for standing in comparison.standings.values() if not standing.first.does_nothing]
    if advised.has_rivals and acting:
        _print_gains_by_rival(comparison, acting)
    else:
        _print_outcomes(comparison)
    if acting:
        _print_costs(comparison, acting)
    say()
    for name, standing in comparison.standings.items():
        also_called = f" ({name})" if standing.label != name else ""
        say(f"{standing.label}{also_called}: {' '.join(comparison.verdicts[name].sentences)}\n")
    if comparison.worth_knowing:
        say("\n- ".join(["Worth finding out:", *comparison.worth_knowing.sentences]) + "\n")


def _print_outcomes(comparison: Comparison) -> None:
    rows = []
    for row, result in zip(comparison.table().itertuples(), comparison.policies.values(), strict=True):
        baseline, label = result.baseline is None, comparison.standings[result.name].label
        if result.forecast:
            gain = "" if baseline else dollars(row.forecast_gain, signed=True)
            rows.append([label, "forecast", dollars(row.forecast_welfare), gain, f"{row.forecast_lakes_invaded:,.2f}"])
        gain = "" if baseline else with_margin(result.gain, signed=True)
        lakes = count_with_margin(result.simulation.lakes_invaded)
        rows.append(["" if result.forecast else label, "realized", with_margin(result.welfare), gain, lakes])
        gain = "" if baseline else f"{dollars(row.gain_p05)} to {dollars(row.gain_p95)}"
        welfare = f"{dollars(row.welfare_p05)} to {dollars(row.welfare_p95)}"
        rows.append(["", "5-95%", welfare, gain, f"{row.lakes_invaded_p05:,.0f} to {row.lakes_invaded_p95:,.0f}"])
    print_table(
        ["Policy", "", "Welfare", f"Gain over {comparison.advice.advised.versus}", "Lakes invaded"],
        rows,
        text_columns=2,
    )
    say(f"{_error_note(comparison)} Nine in ten replicates fall in the 5-95% range.")


def _print_gains_by_rival(comparison: Comparison, acting: list[Standing]) -> None:
    rows = [
        [
            standing.label,
            *(
                with_margin(outcome.gain, signed=True) if outcome.baseline else "$0"
                for outcome in standing.under.values()
            ),
            dollars(standing.gain.mean, signed=True),
            dollars(comparison.worst_regret(standing.name)[1].mean),
        ]
        for standing in (comparison.standings["none"], *acting)
    ]
    print_table(
        [
            f"Gain over {comparison.advice.advised.versus}",
            *(f"If {name}" for name in comparison.rivals),
            "Average",
            "Worst\nregret",
        ],
        rows,
    )
    say(f"{_error_note(comparison)} Regret is how far a policy falls short of the best one under the same rival.")


def _print_costs(comparison: Comparison, acting: list[Standing]) -> None:
    years = [standing.a_year() for standing in acting]
    splits = [comparison.split(standing.name) for standing in acting]
    columns = {"In an average season": [standing.label for standing in acting]}
    columns["Trips lost"] = [f"{year['trips_lost']:z,.0f}" for year in years]
    for account in ("revenue", "spending"):
        if any(year[account] for year in years):
            columns[account.capitalize()] = [dollars(year[account]) for year in years]
    columns["Ahead in"] = [percent(standing.chance_of_gain) for standing in acting]
    columns["Break-even"] = ["never" if plan.break_even is None else dollars(plan.break_even) for plan in acting]
    if any(splits):
        for part, title in enumerate(("Forecast gain\ninside", "Outside")):
            columns[title] = [dollars(split[part], signed=True) if split else "" for split in splits]
    print_table(list(columns), list(zip(*columns.values(), strict=True)))
    say(
        "“Ahead in” is the share of futures in which a policy gains. It pays on average if the damage per home is "
        "above its break-even."
    )


def _error_note(comparison: Comparison) -> str:
    return "The means are exact." if comparison.engine == "exact" else "± is a mean's 95% margin."
