"""The coming season's orders: a roster, fees and lakes to survey, and what they would avert."""
