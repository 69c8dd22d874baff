"""Simulation: the solution from the initial state, sampled evenly in time.

`run` checks the request (`jumps` checks its jumps) and calls the integrators; `notes` adds warnings to the
`result`. `plots` chooses what to draw, with the nullclines of `phase_plane`.
"""

from dynsys.verbs.simulation.result import Simulation
from dynsys.verbs.simulation.run import simulate

__all__ = ["Simulation", "simulate"]
