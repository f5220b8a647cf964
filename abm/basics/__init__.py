"""Small tools that know nothing of lakes: errors, array types, random numbers, wording."""
