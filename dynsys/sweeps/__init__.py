"""Attractors on a grid of parameters.

A `plan` says what to compute and can be sent to another process; `cells` computes any part of it; `driver` shares
the parts among threads; `result` holds them as an xarray dataset.
"""

from dynsys.sweeps.driver import sweep
from dynsys.sweeps.result import Sweep

__all__ = ["Sweep", "sweep"]
