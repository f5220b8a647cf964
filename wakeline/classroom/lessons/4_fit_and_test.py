# %% [markdown]
# # Lesson 4. Fit a model, then test it on years that it has not seen
#
# Nobody can measure how dangerous one boat is. Agencies do record the year in which each lake was invaded, and a *fit*
# finds the values that make that record most likely. How do we know that a fit works? We make up a world, so that we
# know the truth, and see whether the fit finds it.
#
# Guess the answer to each question before you run the cell below it.

# %% [teacher]
# **Aims.** Students recover a planted value from a record of invasions, read an interval, and test a forecast on
# held-out years against simple baselines. They see that a good fit cannot foresee a change in the world.
#
# **Timing.** 50 minutes: 10 to read, 25 for the questions and 15 for the exercise. Its challenge is `early`.

# %%
import numpy as np
import pandas as pd

import wakeline
from wakeline import plots

rng = np.random.default_rng(1)
areas = np.sort(rng.lognormal(4.5, 1.3, 200))[::-1]
lakes = pd.DataFrame({"id": [f"L{n}" for n in range(200)], "area_ha": areas, "homes": 10})
lakes = lakes.assign(lat=rng.uniform(45, 46, 200), lon=rng.uniform(-94, -92.6, 200), invaded=[1] * 4 + [0] * 196)
towns = pd.DataFrame({"id": ["A", "B", "C"], "lat": [45.2, 45.8, 45.4], "lon": [-93.7, -93.4, -92.9], "boaters": 4000})

TRUE_WEIGHT = 0.04  # about the chance that one arriving boatload of the species takes hold
settings = {
    "name": "A made-up county",
    "seasons": 15,
    "days": 30,
    "discount_rate": 0.05,
    "welfare": "social",
    "choice": {
        "income_utility": 0.04,
        "invasion_aversion": 0.1,
        "cost_per_km": 0.4,
        "constant": -10.5,
        "weights": {"log(area_ha)": 1.1},
    },
    "spread": {"hazard": "exponential", "pickup": 0.05, "pressure_weight": TRUE_WEIGHT},
    "damages": {"per_home": 100, "per_trip": 0},
}
truth = wakeline.Scenario.from_frames(settings, lakes, towns)

# %% [markdown]
# Let one history happen, from 2001 to 2015. We keep only what an agency would know: each lake's year of invasion. We
# also hide the truth, by starting from a guess that is ten times too high.


# %%
def record_of(world, seed):
    """The scenario that an agency could write, after one history of that world."""
    seasons = wakeline.realize(world, engine="fast", seed=seed).invasions().set_index("lake")["season"]
    years = 2000 + lakes["id"].map(seasons)
    known = lakes.assign(invaded=years.notna().astype(int), invaded_year=years)
    return wakeline.Scenario.from_frames(settings, known, towns).with_values({"spread.pressure_weight": 0.4})


record = record_of(truth, seed=1)
print(f"{record.invaded_at_start.sum():.0f} of 200 lakes were invaded by 2015")

# %% [markdown]
# ## Question 1. How close will the fit come to the true weight of 0.04?
#
# `low` and `high` bound a 95% interval: over many histories, it should hold the truth 19 times in 20.

# %%
fitted = wakeline.fit(record, from_year=2001, until=2015)
fitted

# %% [markdown]
# ## Question 2. What happens to the interval with only the first four years?

# %%
early = wakeline.fit(record, from_year=2001, until=2004)
early

# %% [markdown]
# ## Question 3. Fit up to 2010 only. Can the model forecast the next five years?
#
# Any model can be bent to match the past. A *hindcast*, or back-test, hides the last years from the fit and forecasts
# them. The *AUC* is the chance that a lake that was invaded had a higher forecast risk than one that stayed clean, so
# 0.5 is guessing and 1 is perfect. Look at that column, and leave the others for now. The rows below `model` are
# simple rules that a useful model should match or beat.

# %%
tested = wakeline.hindcast(record, cut=2010, until=2015, replicates=200)
tested

# %%
plots.hindcast_counts(tested)

# %% [markdown]
# ## Question 4. Of the lakes that were given a risk of about 30%, how many should have been invaded?

# %%
plots.hindcast_calibration(tested)

# %% [markdown]
# ## Exercise
#
# Suppose that boaters began to wash their boats in 2011. This world makes invasion a fifth as likely from then on:
#
# ```python
# later = pd.DataFrame([(lake, season) for lake in lakes["id"] for season in range(11, 16)], columns=["lake", "season"])
# washing = wakeline.Scenario.from_frames(settings, lakes, towns, suitability=later.assign(suitability=np.log(0.2)))
# ```
#
# Make its record, and run the same hindcast. What does the model still get right, and what does it get wrong?

# %% [teacher]
# **Answers.**
#
# 1. Close, although the guess was ten times too high. Let each student use another seed, and count how many intervals
#    hold 0.04: about one in twenty should miss.
# 2. It grows wider, relative to the estimate. What a record tells depends on its number of invasions.
# 3. Yes. It ranks the lakes far better than guessing, and the count is near the forecast. Simple rules also do well,
#    since large lakes draw the most boats. The test is kind: this world obeys the model exactly, and no real one does.
# 4. About 30%. The points lie near the diagonal, as closely as so few lakes allow.
#
# **Exercise.** It still ranks the lakes well, but forecasts far too many invasions. No fit to earlier years could have
# known, so a forecast needs room for changes of pace.

# %% [solution]
later = pd.DataFrame([(lake, season) for lake in lakes["id"] for season in range(11, 16)], columns=["lake", "season"])
washing = wakeline.Scenario.from_frames(settings, lakes, towns, suitability=later.assign(suitability=np.log(0.2)))
surprised = wakeline.hindcast(record_of(washing, seed=1), cut=2010, until=2015, replicates=200)
surprised
