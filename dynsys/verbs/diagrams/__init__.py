"""Bifurcation diagrams in one and two parameters.

`compute` checks the request and prepares the model, and `running` hands it to an engine of `continuation`.
The `result` holds `data`, which `display` prints and draws; `crosscheck` makes a `comparison` of two engines.
"""

from dynsys.verbs.diagrams.compute import diagram
from dynsys.verbs.diagrams.result import Diagram

__all__ = ["Diagram", "diagram"]
