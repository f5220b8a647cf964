# %% [markdown]
# # Lesson 5. When two explanations fit
#
# A harmful species is spreading among thirty made-up lakes. Some scientists blame the *boats*. Others say that it
# mostly *drifts* between lakes that lie close together, where no launch fee can reach it. Such competing explanations
# are called *rivals*. You must set the fees before anyone knows which is true.
#
# Guess the answer to each question before you run the cell below it.

# %% [teacher]
# **Aims.** Students see that two models can match one record and still disagree on what to do. They judge a policy
# under each, find one that holds up under both, and put a price on finding out.
#
# **Timing.** 45 minutes: 5 to read, 25 for the questions and 15 for the exercise. Its challenge is `rivals`.

# %%
import pandas as pd

import wakeline
from wakeline import plots

region = wakeline.load("region", {"seasons": 6})
boats, drift = region.rival("boats"), region.rival("drift")
print(region.rival_weights)

# %% [markdown]
# The weights say how likely we think each rival is.
#
# ## Question 1. Could a count of invaded lakes tell the two apart?

# %%
futures = {
    name: wakeline.simulate(region.rival(name), engine="fast", replicates=500, workers=1)
    for name in region.rival_weights
}
for name, result in futures.items():
    low, high = result.count_quantiles([0.05, 0.95])[:, -1]
    print(f"If {name} is true, {low} to {high} lakes are invaded after six seasons, in nine futures of ten")
plots.risk_map(futures["boats"], title="If boats is true")

# %%
plots.risk_map(futures["drift"], title="If drift is true")

# %% [markdown]
# ## Question 2. Find the best fees for each rival. What do they gain if the other one is true?
#
# The table shows each plan's forecast gain over no fee, in dollars.


# %%
def gains(plans):
    """A row for each plan, and a column for each rival that may be true."""
    table = pd.DataFrame(index=list(plans))
    for name in region.rival_weights:
        world = region.rival(name)
        no_fee = wakeline.forecast(world).welfare
        table[name] = [wakeline.forecast(world, plan).welfare - no_fee for plan in plans.values()]
    return table.assign(weighted=table @ pd.Series(region.rival_weights)).round().astype(int)


plans = {"for boats": wakeline.optimize(boats).schedule, "for drift": wakeline.optimize(drift).schedule}
gains(plans)

# %% [markdown]
# ## Question 3. Is there a plan that does better than both, on the weighted mean? Is there one that cannot lose?

# %%
plans["robust"] = wakeline.optimize(region, "robust").schedule
plans["no loss"] = wakeline.optimize(region, "robust", wakeline.Limits(no_loss=True)).schedule
table = gains(plans)
table

# %% [markdown]
# ## Question 4. A study could settle the matter before you set the fees. What is the most that it is worth?
#
# With its answer you would use the right plan for whichever rival is true. Without it, you use the robust plan.

# %%
knowing = sum(weight * table.loc[f"for {name}", name] for name, weight in region.rival_weights.items())
value_of_knowing = knowing - table.loc["robust", "weighted"]
print(f"The study is worth up to {value_of_knowing:,.0f} dollars")

# %% [markdown]
# ## Exercise
#
# Suppose that you must pick either the plan for boats or the plan for drift. How likely must `boats` be, for its plan
# to have the higher weighted gain? What could a study measure, to tell the rivals apart?

# %% [teacher]
# **Answers.**
#
# 1. No. The two ranges overlap almost wholly, and history gives only one count. The maps differ more: under `drift` the
#    risk stays close to the invaded lakes.
# 2. The plan for boats gains the most if it is right, and loses money if it is wrong. The plan for drift is safe, but
#    gains little.
# 3. Yes to both. The robust plan charges less than the plan for boats. The no-loss plan gives up some of the weighted
#    gain, so that it loses under neither.
# 4. The weighted mean of the two best gains, less the robust plan's. It can never be negative.
#
# **Exercise.** The solution finds the weight at which the two plans tie. A study could count the boats that move from
# invaded lakes to clean ones and the share of them that carry the species, or sample the water between lakes.

# %% [solution]
lead = table.loc["for boats"] - table.loc["for drift"]
tipping_weight = -lead["drift"] / (lead["boats"] - lead["drift"])
print(f"The plan for boats is better if its rival's weight is above {tipping_weight:.0%}")
