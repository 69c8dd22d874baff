"""The settings of the paper's figures."""

YEAR = 365
TYPICAL_BURDEN = (60, 140)
"""Worms per person, in the field study that the paper cites."""

RATES = {"a": {"beta": 3e-8, "chi": 3e-8}, "b": {"beta": 1e-5, "chi": 6e-6}, "c": {"beta": 6e-5, "chi": 8e-6}}
RATE_RANGE = (1e-8, 1e-4)
RATE_RANGES = dict.fromkeys(("beta", "chi"), (*RATE_RANGE, "log"))
BURDEN_LEVELS = (1, 10, 100, 1000)

SEASONS = {"i": {"epsilon": 0.2, "nu0": 0.6}, "ii": {"epsilon": 0.035, "nu0": 0.15}}
SEASON_RANGES = {"epsilon": (0.0, 1.0), "nu0": (0.05, 1.5)}
