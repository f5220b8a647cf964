"""Lesson 3. Write your own boater.

A `wakeline.Boater` is a Mesa agent whose day has four phases: `choose` a lake, `deliver` what the boat carries,
`pick_up` more, or `dry_out` at home. Override one and the rest of the model stays as it is.

Guess each answer, then run: python lessons/3_your_own_boater.py
"""

import wakeline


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


class CarefulBoater(wakeline.Boater):
    """Washes the boat after half of all trips."""

    def pick_up(self, lake):
        super().pick_up(lake)
        if self.random.random() < 0.5:  # the model's own generator, so one seed gives one result
            self.carrying = None


# With this hazard only boats spread the species: no arrivals, no invasion.
scenario = wakeline.load("three-lakes", {"spread.hazard": "exponential", "spread.suitability": -1.5})
at_start = scenario.invaded_at_start.sum()


def new_invasions(boater):
    """The mean number of lakes newly invaded, and its 95% margin. Every kind of boater meets the same luck."""
    lakes = wakeline.simulate(scenario, boater=boater, engine="agents", replicates=400, seed=1, workers=1).lakes_invaded
    return lakes.mean - at_start, lakes.margin()


print("Question 1. Ordinary boaters choose afresh each day. How many of the two clean lakes do they invade?")
ordinary, ordinary_margin = new_invasions(wakeline.Boater)
print(f"\n  {ordinary:.2f} ± {ordinary_margin:.2f} on average.\n")

print("Question 2. Loyal boaters go out just as often. How many do they invade?")
loyal, _ = new_invasions(LoyalBoater)
print(f"\n  {loyal:.2f}. Trips do not spread the species; moves between lakes do.\n")

print("Question 3. Careful boaters wash off half of what they pick up. Does that halve the invasions?")
careful, careful_margin = new_invasions(CarefulBoater)
print(f"""
  No. They invade {careful:.2f} ± {careful_margin:.2f}, which is {1 - careful / ordinary:.0%} fewer. A lake can be
  invaded only once, so some of the arrivals that washing stops would have done no further harm.
""")

print("Question 4. How can you check that CarefulBoater does what you meant?")
half_pickup = scenario.with_values({"spread.pickup": scenario.settings.spread.pickup / 2})
exact = wakeline.solve_exactly(half_pickup).invaded[-1].sum() - at_start
print(f"""
  Find a case with a known answer. Washing half the time is the same as half the chance of picking up, and that can be
  solved exactly: {exact:.2f} lakes.
""")

print("Your turn. Write a boater who stays home the day after visiting an invaded lake. In `choose`, `self.lake` is")
print("still yesterday's lake, or None.")
