"""Bifurcation diagrams in one and two parameters.

`compute` prepares the model and runs an engine of `continuation`. Its `result` is printed by `tables` and
drawn by `drawing`, within a `value_range`. `comparison` sets two engines' diagrams side by side, by the
`distances` between their curves.
"""

from dynsys.diagrams.compute import diagram
from dynsys.diagrams.result import Diagram

__all__ = ["Diagram", "diagram"]
