"""Lesson 1. People and lakes feed back on each other, so closing one lake moves the risk.

Ten boaters share three lakes. Source is invaded; Middle and Jewel are clean. Each day a boater picks a lake or stays
home, and a boat that leaves an invaded lake may carry the species to the next one. With so few lakes
`solve_exactly` gives the agents' true averages, so no number here has sampling error.

Guess each answer, then run: python lessons/1_closing_a_lake.py
"""

import wakeline

SOURCE, MIDDLE, JEWEL = range(3)  # the lakes' places in the results
scenario = wakeline.load("three-lakes")
all_open = wakeline.solve_exactly(scenario)

print("Question 1. You close Middle to protect it. Where do its boaters go?")
middle_closed = wakeline.solve_exactly(scenario, wakeline.Schedule.of(scenario, {"02": wakeline.CLOSED}))
extra_trips = middle_closed.trips[0] - all_open.trips[0]
print(f"""
  Middle loses {-extra_trips[MIDDLE]:.1f} trips in the first season. Source gains {extra_trips[SOURCE]:.1f} and
  Jewel gains {extra_trips[JEWEL]:.1f}. On the other {-extra_trips.sum():.1f} days, boaters stay home.
""")

print("Question 2. Nothing changed at Jewel. Does its risk change?")
risk_open, risk_closed = all_open.invaded[-1], middle_closed.invaded[-1]
print(f"""
  It rises from {risk_open[JEWEL]:.0%} to {risk_closed[JEWEL]:.0%}, since more boats now go from Source to Jewel.
  Middle's risk falls from {risk_open[MIDDLE]:.0%} to {risk_closed[MIDDLE]:.0%}. Jewel has the most homes, and boaters
  lose a lake, so welfare falls by ${all_open.welfare - middle_closed.welfare:,.0f}.
""")

print("Question 3. Close Source instead. Is that safer? Is it worth it?")
source_closed = wakeline.solve_exactly(scenario, wakeline.Schedule.of(scenario, {"01": wakeline.CLOSED}))
source_priced = wakeline.solve_exactly(scenario, wakeline.Schedule.of(scenario, {"01": 30}))
print(f"""
  It is safer: Jewel's risk falls to {source_closed.invaded[-1, JEWEL]:.0%}. But the lost trips were worth more than the
  damage saved, and welfare falls by ${all_open.welfare - source_closed.welfare:,.0f}. A $30 fee at Source keeps the
  trips that boaters value most, and raises welfare by ${source_priced.welfare - all_open.welfare:,.0f}.
""")

print("Question 4. Lakes also act on people. What if boaters strongly dislike an invaded lake?")
wary = wakeline.solve_exactly(scenario.with_values({"choice.invasion_aversion": 2.0}))
print(f"""
  Trips to Source fall from {all_open.trips[0, SOURCE]:.1f} to {wary.trips[0, SOURCE]:.1f} with no fee at all, and
  Jewel's risk falls to {wary.invaded[-1, JEWEL]:.0%}. The invasion changes the trips, and the trips the invasion.
""")

print("Your turn. Close Jewel ('03'). Which lake pays for it?")
