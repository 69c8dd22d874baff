"""Simulation: the solution from the initial state, sampled evenly in time."""

from dynsys.simulation.result import Simulation
from dynsys.simulation.run import simulate

__all__ = ["Simulation", "simulate"]
