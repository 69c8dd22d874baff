"""Attractors on a grid of parameters.

A `plan` says what to compute and can be sent to another process; `cells` computes any part of it. The
`driver` cuts the grid into `tiles` and those into chunks, hands them to `workers`, and keeps what comes back
in memory or in a `store` on disk. The `result` holds a `dataset`, which is saved as `netcdf`.
"""

from dynsys.sweeps.driver import sweep
from dynsys.sweeps.result import Sweep

__all__ = ["Sweep", "sweep"]
