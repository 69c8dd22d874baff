"""Solving a model forward in time. Every stepper takes the model as a `Field`, and learns of its switches and
events from `equations`.

One orbit: `flow` drives the `scalar` steppers, which return to it whenever a decision is due (a switch, a
change of stiffness, a state that needs a logarithm); `maps` iterates, and `run` holds what the two share.
Thousands of orbits: an `ensemble` drives the `vector` steppers.
"""

from dynsys.engines.integration.jumps import Jump
from dynsys.engines.integration.solve import integrate
from dynsys.engines.integration.trajectory import Trajectory

__all__ = ["Jump", "Trajectory", "integrate"]
