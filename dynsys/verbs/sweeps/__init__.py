"""Attractors on a `grid`. The `driver` keeps them in memory or in a `store`; the `result` is a `dataset`."""

from dynsys.verbs.sweeps.driver import sweep
from dynsys.verbs.sweeps.result import Sweep

__all__ = ["Sweep", "sweep"]
