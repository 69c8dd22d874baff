"""Where orbits end: kinds of attractor, Lyapunov exponents and basins. Sweeps run the same code on a grid.

`problem` turns a model and its `starts` into `orbits`. An `engine` runs many at once: the `scheduler` feeds
them through the lanes of a `machine`, with `monitoring` for trouble and `landing` on sections. `settling`
follows them until `equilibria`, `cycles` or `aperiodic` can give each an `outcome`, and `coexistence` groups
the outcomes. `search` is the public verb: it adds `exponents`, a `portrait` and `notes` to make a `result`.
"""

from dynsys.attractors.result import Attractor
from dynsys.attractors.search import attractor

__all__ = ["Attractor", "attractor"]
