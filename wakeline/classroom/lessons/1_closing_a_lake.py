# %% [markdown]
# # Lesson 1. Closing a lake moves the risk
#
# Ten boaters share three lakes. Source is invaded by a harmful species, and Middle and Jewel are clean. Each day a
# boater picks a lake or stays home, and a boat that leaves an invaded lake may carry the species to the next one.
#
# Guess the answer to each question before you run the cell below it.

# %% [teacher]
# **Aims.** Students see that people and lakes act on each other, so a rule for one lake changes the risk at the others.
# They weigh a closure against a fee.
#
# **Timing.** 30 minutes: 5 to read, 15 for the questions and 10 for the exercise. Its challenge is `closing`.

# %%
import wakeline
from wakeline import plots

scenario = wakeline.load("three-lakes")
scenario

# %% [markdown]
# With so few lakes, `solve_exactly` gives the true averages over all possible futures. The map shows each lake's
# *risk*: its chance of being invaded by the end of the last season.

# %%
SOURCE, MIDDLE, JEWEL = range(3)  # the lakes' places in the results
all_open = wakeline.solve_exactly(scenario)
plots.risk_map(all_open, title="Every lake open")

# %% [markdown]
# ## Question 1. You close Middle to protect it. Where do its boaters go?

# %%
middle_closed = wakeline.solve_exactly(scenario, wakeline.Schedule.of(scenario, {"02": wakeline.CLOSED}))
extra_trips = middle_closed.trips[0] - all_open.trips[0]
for name, extra in zip([*scenario.lakes["name"], "Days at home"], [*extra_trips, -extra_trips.sum()], strict=True):
    print(f"{name}: {extra:+.1f} in the first season")

# %% [markdown]
# ## Question 2. Nothing changed at Jewel. Does its risk change?

# %%
for name, before, after in zip(scenario.lakes["name"], all_open.invaded[-1], middle_closed.invaded[-1], strict=True):
    print(f"{name}: from {before:.0%} to {after:.0%}")
plots.risk_map(middle_closed, title="Middle closed")

# %% [markdown]
# More boats now go from Source straight to Jewel, which has the most homes. Middle keeps a little risk, because in this
# scenario a lake has a small chance of invasion even in a season when no boat comes.
#
# ## Question 3. Close Source instead. Is that safer? Is it worth it?
#
# *Welfare* adds up, in dollars, what boaters enjoy and what fees bring in, less the damage that the species does.

# %%
source_closed = wakeline.solve_exactly(scenario, wakeline.Schedule.of(scenario, {"01": wakeline.CLOSED}))
source_priced = wakeline.solve_exactly(scenario, wakeline.Schedule.of(scenario, {"01": 30}))
options = {"Close Middle": middle_closed, "Close Source": source_closed, "Charge $30 at Source": source_priced}
for name, result in options.items():
    change = result.welfare - all_open.welfare
    print(f"{name}: Jewel's risk is {result.invaded[-1, JEWEL]:.0%}, and welfare changes by {change:+,.0f} dollars")

# %% [markdown]
# A closure stops every trip. A fee stops only the trips that boaters value least.
#
# ## Question 4. Lakes also act on people. What if boaters strongly dislike an invaded lake?

# %%
wary = wakeline.solve_exactly(scenario.with_values({"choice.invasion_aversion": 2.0}))
print(f"Trips to Source: from {all_open.trips[0, SOURCE]:.1f} to {wary.trips[0, SOURCE]:.1f}")
print(f"Jewel's risk: from {all_open.invaded[-1, JEWEL]:.0%} to {wary.invaded[-1, JEWEL]:.0%}")

# %% [markdown]
# The invasion changes the trips, and the trips change the invasion. This loop is what makes it a *coupled* system.
#
# ## Exercise
#
# Close Jewel, whose id is `"03"`. Which lake pays for it? Then try fees of 0, 10, 20 and so on up to 100 at Source.
# Which is best, and why is a higher one worse?

# %% [teacher]
# **Answers.**
#
# 1. Some go to Source, some go to Jewel, and some stay home.
# 2. Yes. Jewel's risk goes from 34% to 43%, while Middle's goes from 36% to 7%.
# 3. It is safer, but the lost trips are worth more than the damage saved. A fee at Source raises welfare.
# 4. Trips to Source fall, and so does Jewel's risk, with no fee at all.
#
# **Exercise.** Middle's risk rises. The best fee is 30: a higher one stops trips that are worth more than their harm.

# %% [solution]
jewel_closed = wakeline.solve_exactly(scenario, wakeline.Schedule.of(scenario, {"03": wakeline.CLOSED}))
print(f"Middle's risk: from {all_open.invaded[-1, MIDDLE]:.0%} to {jewel_closed.invaded[-1, MIDDLE]:.0%}")
welfare = {
    fee: wakeline.solve_exactly(scenario, wakeline.Schedule.of(scenario, {"01": fee})).welfare
    for fee in range(0, 101, 10)
}
print(f"The best fee is {max(welfare, key=welfare.get)}")
