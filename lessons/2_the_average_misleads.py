"""Lesson 2. An average forecast can pick the wrong policy.

The forecast follows averages: a lake gets 0.7 arrivals and is 20% invaded. Among real boaters a lake gets none, one
or three, and is invaded or clean. You are asked whether a town should adopt the fees below.

Guess each answer, then run: python lessons/2_the_average_misleads.py
"""

import math

import wakeline

scenario = wakeline.load("three-lakes")
# A row for each season, and a column for each of Source, Middle and Jewel.
fees = wakeline.Schedule.of(scenario, [[30, 0, 10], [wakeline.CLOSED, 0, 0], [15, 5, 0], [0, 0, 0]])

print("Question 1. What does the forecast advise?")
forecast_gain = wakeline.forecast(scenario, fees).welfare - wakeline.forecast(scenario).welfare
print(f"""
  Reject the fees. It says that they lose ${-forecast_gain:,.0f}.
""")

print("Question 2. Try them on simulated boaters, with and without fees on the same luck. What happens?")
gain = wakeline.validate(scenario, {"fees": fees}, engine="fast", replicates=100_000, seed=1).policies["fees"].gain
true_gain = wakeline.solve_exactly(scenario, fees).welfare - wakeline.solve_exactly(scenario).welfare
print(f"""
  The fees gain ${gain.mean:,.0f} on average (95% interval ${gain.low:,.0f} to ${gain.high:,.0f}).
  This case is small enough to solve exactly, and the true gain is ${true_gain:,.0f}. The forecast has the wrong sign.
""")


def hazard(arrivals):
    """This scenario's chance that a lake is invaded in a season with so many arrivals."""
    spread = scenario.settings.spread
    return 1 / (1 + math.exp(-spread.pressure_weight * arrivals - spread.suitability))


print("Question 3. One lake gets 1 arrival every season. Another gets 0 or 2, at the toss of a coin. Which is safer?")
steady, uneven = hazard(1), (hazard(0) + hazard(2)) / 2
print(f"""
  The first: its risk is {steady:.1%} a season, and the second's is {uneven:.1%}. This hazard curves upwards, so a bad
  season adds more risk than a good one takes away. A forecast sees only the average, and cannot tell the two apart.
""")

print("Question 4. How does that lead to the wrong advice?")
forecast_risk, true_risk = wakeline.forecast(scenario).invaded[-1, -1], wakeline.solve_exactly(scenario).invaded[-1, -1]
print(f"""
  With no fee, the forecast puts Jewel's risk at {forecast_risk:.0%}. It is really {true_risk:.0%}. The forecast sees
  too little danger, so it sees too little worth in preventing it.
""")

print("Your turn. Load 'paper-low', whose hazard is a ramp that flattens at the top, and close lake 'B'.")
print("Which way does the forecast err there?")
