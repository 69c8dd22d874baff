"""Solving a model forward in time.

`flow` drives two compiled steppers, `dop853` and `radau`, which share `stepping`. They return to it whenever
a decision is due: a switch is crossed, the problem turns stiff, or a state needs a logarithm. `maps` iterates
maps, and `run` holds what the two have in common.

The compiled code (see `compilation`) keeps its state in a `workspace`. It locates switches with `crossings`
on the `interpolant`, tracks each state's `extremes`, and solves the stiff method's systems with `envelope`.
On the Python side `equations` holds the model's kernels, `diagnosis` words a failure, and the result is a
`trajectory`.
"""

from dynsys.integration.jumps import Jump
from dynsys.integration.solve import integrate
from dynsys.integration.trajectory import Trajectory

__all__ = ["Jump", "Trajectory", "integrate"]
