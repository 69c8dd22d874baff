"""Bifurcation diagrams in one and two parameters.

`compute` runs an engine of `continuation`. The `data` of its `result` are printed by `tables` and drawn by
`drawing`. `matching` makes a `comparison` of two engines' diagrams.
"""

from dynsys.verbs.diagrams.compute import diagram
from dynsys.verbs.diagrams.result import Diagram

__all__ = ["Diagram", "diagram"]
