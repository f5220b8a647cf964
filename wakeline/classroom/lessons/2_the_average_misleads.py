# %% [markdown]
# # Lesson 2. The average misleads
#
# A *forecast* follows averages: a lake gets 0.7 boats that carry an invasive species, and is 20% invaded. Among real
# boaters a lake gets none, one or three such *arrivals*, and it is either invaded or clean.
#
# A town asks you whether to adopt the launch fees below. Guess each answer before you run its cell.

# %% [teacher]
# **Aims.** Students see that the outcome of the average is not the average outcome, and that this can reverse a
# decision. They also learn why one simulated future proves little.
#
# **Timing.** 40 minutes: 5 to read, 25 for the questions and 10 for the exercise. Its challenge is `average`.

# %%
import math

import wakeline
from wakeline import plots

scenario = wakeline.load("three-lakes")
# A row for each season, and a column for each of Source, Middle and Jewel.
fees = wakeline.Schedule.of(scenario, [[30, 0, 10], [wakeline.CLOSED, 0, 0], [15, 5, 0], [0, 0, 0]])

# %% [markdown]
# ## Question 1. What does the forecast advise?
#
# A policy's *gain* is its welfare less the welfare with no fee. Welfare is what boaters enjoy and what fees bring in,
# less the damage that the species does.

# %%
forecast_gain = wakeline.forecast(scenario, fees).welfare - wakeline.forecast(scenario).welfare
print(f"The forecast gain is {forecast_gain:+,.0f} dollars")

# %% [markdown]
# ## Question 2. Try the fees on simulated boaters. Do they gain in most futures? Do they gain on average?
#
# Each future is run twice on the same luck, once with the fees and once without.

# %%
comparison = wakeline.validate(scenario, {"fees": fees}, engine="fast", replicates=20_000, seed=1, workers=1)
comparison

# %%
plots.gain_distribution(comparison, "fees")

# %% [markdown]
# In most futures the fees only cost money. In a few they save a lake. This case is small enough to solve exactly, so
# we can check the simulation.

# %%
true_gain = wakeline.solve_exactly(scenario, fees).welfare - wakeline.solve_exactly(scenario).welfare
print(f"The true gain is {true_gain:+,.0f} dollars")

# %% [markdown]
# ## Question 3. Which lake is safer?
#
# One lake gets 1 arrival every season. Another gets 0 or 2, at the toss of a coin.


# %%
def hazard(arrivals):
    """This scenario's chance that a lake is invaded in a season with so many arrivals."""
    spread = scenario.settings.spread
    return 1 / (1 + math.exp(-spread.pressure_weight * arrivals - spread.suitability))


steady, uneven = hazard(1), (hazard(0) + hazard(2)) / 2
print(f"Steady: {steady:.1%}. Uneven: {uneven:.1%}.")

# %% [markdown]
# This hazard curves upwards, so a bad season adds more risk than a good one takes away. A forecast sees only the
# average, and cannot tell the two lakes apart.
#
# ## Question 4. How does that lead to the wrong advice?

# %%
forecast_risk, true_risk = wakeline.forecast(scenario).invaded[-1, -1], wakeline.solve_exactly(scenario).invaded[-1, -1]
print(f"With no fee, Jewel's risk is forecast at {forecast_risk:.0%}, and is really {true_risk:.0%}")
plots.lakes_over_time(comparison, "none")

# %% [markdown]
# ## Exercise
#
# Load `"paper-low"`, whose hazard is a straight ramp that flattens at the top, and close lake `"B"`. Compare the
# forecast gain with the true gain. Which way does the forecast err there, and why?

# %% [teacher]
# **Answers.**
#
# 1. To reject the fees: the forecast gain is -216 dollars.
# 2. They lose in most futures and gain on average. The true gain is +490 dollars, so the forecast has the wrong sign.
# 3. The steady one.
# 4. Jewel's risk is forecast at 19%, and is really 34%. A forecast that sees too little danger sees too little worth in
#    preventing it.
#
# **Exercise.** It errs the other way: the forecast gain is +248 and the true gain is -111. Where the hazard flattens, a
# bad season adds less risk than a good one takes away.

# %% [solution]
paper = wakeline.load("paper-low")
closed = wakeline.Schedule.of(paper, {"B": wakeline.CLOSED})
for name, model in {"forecast": wakeline.forecast, "true": wakeline.solve_exactly}.items():
    print(f"The {name} gain is {model(paper, closed).welfare - model(paper).welfare:+,.0f}")
