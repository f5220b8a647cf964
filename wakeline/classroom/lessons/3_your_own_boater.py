# %% [markdown]
# # Lesson 3. Write your own boater
#
# Boats carry an invasive species between lakes. A `wakeline.Boater` is a Mesa agent whose day has four phases: `choose`
# a lake, `deliver` what the boat carries, `pick_up` more, or `dry_out` at home. Override one, and the rest of the model
# stays as it is.
#
# Guess the answer to each question before you run the cell below it.

# %% [teacher]
# **Aims.** Students change one rule of an agent, measure what it does to the whole system, and check their code against
# a known answer. They should have met Python classes.
#
# **Timing.** 45 minutes: 5 to read, 20 for the questions and 20 for the exercise. Its challenge is `sources`.

# %%
import wakeline
from wakeline import plots

# With this hazard only boats spread the species: no arrivals, no invasion.
scenario = wakeline.load("three-lakes", {"spread.hazard": "exponential", "spread.suitability": -1.5})
at_start = scenario.invaded_at_start.sum()


def try_out(boater):
    """Simulate 200 futures, and print the mean number of lakes newly invaded with its 95% margin."""
    result = wakeline.simulate(scenario, boater=boater, engine="agents", replicates=200, seed=1, workers=1)
    print(f"{boater.__name__}: {result.lakes_invaded.mean - at_start:.2f} ± {result.lakes_invaded.margin():.2f} lakes")
    return result


# %% [markdown]
# ## Question 1. Ordinary boaters choose afresh each day. How many of the two clean lakes do they invade?

# %%
ordinary = try_out(wakeline.Boater)
plots.risk_map(ordinary, title="Ordinary boaters")

# %% [markdown]
# ## Question 2. Loyal boaters go out just as often. How many do they invade?


# %%
class LoyalBoater(wakeline.Boater):
    """Goes boating as often as anyone, but always to the first lake that they tried."""

    favourite = None

    def choose(self):
        lake = super().choose()
        if lake is None:  # a day at home
            return None
        if self.favourite is None:
            self.favourite = lake
        return self.favourite


loyal = try_out(LoyalBoater)

# %% [markdown]
# ## Question 3. Careful boaters wash off half of what they pick up. Does that halve the invasions?


# %%
class CarefulBoater(wakeline.Boater):
    """Washes the boat after half of all trips."""

    def pick_up(self, lake):
        super().pick_up(lake)
        if self.random.random() < 0.5:  # the model's own generator, so one seed gives one result
            self.carrying = None


careful = try_out(CarefulBoater)
plots.risk_map(careful, title="Careful boaters")

# %% [markdown]
# ## Question 4. How can you check that `CarefulBoater` does what you meant?
#
# Find a case with a known answer. Washing half the time is the same as half the chance of picking the species up, and
# for three lakes that can be solved exactly.

# %%
half_pickup = scenario.with_values({"spread.pickup": scenario.settings.spread.pickup / 2})
exact_ordinary, exact_careful = (
    wakeline.solve_exactly(s).invaded[-1].sum() - at_start for s in (scenario, half_pickup)
)
print(f"Exactly: {exact_ordinary:.2f} lakes for ordinary boaters, and {exact_careful:.2f} for careful ones")

# %% [markdown]
# ## Exercise
#
# Write a boater who stays home on the day after a visit to an invaded lake. In `choose`, `self.lake` is still
# yesterday's lake, or `None`. Predict the result before you try it out. Which assumption of the model decides it?

# %% [teacher]
# **Answers.**
#
# 1. About one.
# 2. None. Trips do not spread the species; moves between lakes do.
# 3. Not quite. A lake can be invaded only once, so some arrivals that washing stops would have done no more harm.
# 4. The exact answer should lie within the simulation's margin, 19 times in 20.
#
# **Exercise.** No lake is invaded, because the species lives for one day out of water. With `spread.survival_days` at
# 3, a day at home is no longer enough.


# %% [solution]
class RestingBoater(wakeline.Boater):
    def choose(self):
        return None if self.lake and self.lake.invaded else super().choose()


resting = try_out(RestingBoater)
