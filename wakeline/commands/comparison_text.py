"""What `run` and `validate` print."""

from abm.basics.wording import counted, dollars, listed, percent
from abm.replicates.estimates import count_with_margin, with_margin
from experiments.validation import verdicts
from experiments.validation.comparison import Comparison, gain_by_place
from experiments.validation.findings import told
from experiments.validation.standing import Standing
from wakeline.commands.console import ENGINE_NAMES, introduce, print_table, say


def print_advice(comparison: Comparison) -> None:
    """The answer first, and then the evidence."""
    say(f"{comparison.title()}.\n")
    _print_findings(comparison)
    introduce(comparison.scenario)
    _print_tables(comparison)
    _print_verdicts(comparison)
    if comparison.worth_knowing:
        _print_list("Worth finding out", list(comparison.worth_knowing.sentences))


def print_validation(comparison: Comparison) -> None:
    """The answer, the evidence, and each policy's whole verdict."""
    introduce(comparison.scenario)
    say()
    _print_findings(comparison)
    _print_tables(comparison)
    _print_verdicts(comparison)


def _print_findings(comparison: Comparison) -> None:
    """The answer, what it costs, and what it rests on."""
    say(comparison.headline() + "\n")
    advised = comparison.advice.advised
    if advised.baseline:
        facts = [verdicts.yearly_cost(advised), gain_by_place(comparison, advised.name), verdicts.break_even(advised)]
        say(told(facts) + "\n")


def _print_tables(comparison: Comparison) -> None:
    boater, drawn = comparison.options.get("boater"), comparison.options.get("draw_parameters")
    how = (f", as {boater} boaters" if boater else "") + (", each with its own parameters" if drawn else "")
    each = "a policy and rival" if comparison.rivals else "a policy"
    replicates = counted(comparison.replicates, "replicate")
    if comparison.rivals:
        rivals = listed(f"{name} ({percent(weight)})" for name, weight in comparison.scenario.rival_weights.items())
        say(f"The rivals, explanations that may each be true, with their weights: {rivals}.")
    say(f"Ran {replicates} {each} on {ENGINE_NAMES[comparison.engine]}{how}, with seed {comparison.seed}.")
    if comparison.limits.given():
        say(f"Limits on the optimized policies: {comparison.limits.as_text()}.")
    if comparison.scenario.settings.ranges and not drawn:
        say("Add --draw-parameters to count the doubt in the scenario's [ranges] too.")
    acting = [own for own in comparison.standings.values() if not own.first.does_nothing]
    if comparison.rivals and acting:
        _print_gains_by_rival(comparison, acting)
    else:
        _print_outcomes(comparison)
    if acting:
        _print_costs(comparison, acting)
    if any(own.label != own.name for own in acting):
        say(f"Names in the files and the JSON, row by row: {', '.join(own.name for own in acting)}.")
    say()


def _print_verdicts(comparison: Comparison) -> None:
    for name, verdict in comparison.verdicts.items():
        sentences = verdict.sentences[:1] if name == "none" else verdict.sentences
        say(f"{comparison.standings[name].label}: {' '.join(sentences)}\n")


def _print_list(heading: str, items: list[str]) -> None:
    say("\n- ".join([f"{heading}:", *items]) + "\n")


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
    print_table(["Policy", "", "Welfare", "Gain over no fee", "Lakes invaded"], rows, text_columns=2)
    say("± is a mean's 95% margin. Nine in ten replicates fall in the 5-95% range.")


def _print_gains_by_rival(comparison: Comparison, acting: list[Standing]) -> None:
    rows = [
        [
            standing.label,
            *(with_margin(own.gain, signed=True) if own.baseline else "$0" for own in standing.under.values()),
            dollars(standing.gain.mean, signed=True),
            dollars(comparison.worst_regret(standing.name)[1].mean),
        ]
        for standing in (comparison.standings["none"], *acting)
    ]
    print_table(["Gain over no fee", *(f"If {name}" for name in comparison.rivals), "Average", "Worst\nregret"], rows)
    say("± is a 95% margin. Regret is how far a policy falls short of the best one under the same rival.")


def _print_costs(comparison: Comparison, acting: list[Standing]) -> None:
    splits = {own.name: comparison.split(own.name) for own in acting}
    rows, place = [], ["Gain inside", "Outside"] * any(splits.values())
    for standing in acting:
        year, damage = standing.a_year(), standing.break_even
        split = [dollars(part, signed=True) for part in splits[standing.name] or ()] or [""] * len(place)
        money = [dollars(year["revenue"]), dollars(year["spending"]), percent(standing.chance_of_gain)]
        damage_words = "never" if damage is None else dollars(damage)
        rows.append([standing.label, f"{year['trips_lost']:z,.0f}", *money, damage_words, *split])
    print_table(["In an average season", "Trips lost", "Revenue", "Spending", "Ahead in", "Break-even", *place], rows)
    say(
        "“Ahead in” is the share of futures in which a policy beats no fee. It pays on average if the damage per home "
        "is above its break-even." + " Gains by place are the forecast's, over all seasons." * bool(place)
    )
