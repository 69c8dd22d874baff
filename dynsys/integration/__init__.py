"""Solving a model forward in time.

`flow` drives two compiled steppers, `dop853` and `radau`, which share `stepping`. They return to it whenever
a decision is due: a switch is crossed, the problem turns stiff, or a state needs a logarithm. `maps` iterates
maps, and `run` holds what the two have in common.
"""

from dynsys.integration.jumps import Jump
from dynsys.integration.solve import integrate
from dynsys.integration.trajectory import Trajectory

__all__ = ["Jump", "Trajectory", "integrate"]
